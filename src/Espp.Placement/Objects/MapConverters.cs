using System.Text.Json;
using System.Text.Json.Serialization;

namespace Espp.Placement.Objects;

internal abstract class MapConverter<TMap, TValue> : JsonConverter<TMap>
    where TMap : SortedMap<TValue>
{
    public override TMap Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
    {
        var map = JsonElement.ParseValue(ref reader);
        if (map.ValueKind != JsonValueKind.Object)
        {
            throw new JsonException("expected a map");
        }

        var entries = new Dictionary<string, TValue>();
        foreach (var entry in map.EnumerateObject())
        {
            entries[entry.Name] = entry.Value.ValueKind switch
            {
                JsonValueKind.Object or JsonValueKind.Array => throw new JsonException($"{entry.Name}: expected a single value"),
                JsonValueKind.String or JsonValueKind.Null => Parse(entry.Name, entry.Value.GetString() ?? ""),
                _ => Parse(entry.Name, entry.Value.GetRawText()),
            };
        }

        return Create(entries);
    }

    public override void Write(Utf8JsonWriter writer, TMap value, JsonSerializerOptions options)
    {
        writer.WriteStartObject();
        foreach (var (key, entry) in value.Entries)
        {
            writer.WriteString(key, Format(key, entry));
        }

        writer.WriteEndObject();
    }

    protected abstract TMap Create(Dictionary<string, TValue> entries);

    protected abstract TValue Parse(string key, string text);

    protected abstract string Format(string key, TValue value);
}

internal sealed class LabelsConverter : MapConverter<Labels, string>
{
    protected override Labels Create(Dictionary<string, string> entries) => new(entries);

    protected override string Parse(string key, string text) => text;

    protected override string Format(string key, string value) => value;
}

internal sealed class ResourcesConverter : MapConverter<Resources, long>
{
    protected override Resources Create(Dictionary<string, long> entries) => Resources.KeepingZeros(entries);

    protected override long Parse(string key, string text) =>
        Quantity.TryParse(key, text, out var amount) ? amount : throw new JsonException($"{key}: {Quantity.Fault(text)}");

    protected override string Format(string key, long value) => Quantity.Format(key, value);
}
