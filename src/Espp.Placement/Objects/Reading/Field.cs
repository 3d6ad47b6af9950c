using System.Globalization;
using System.Runtime.InteropServices;
using System.Text.Json;

namespace Espp.Placement.Objects.Reading;

/// <summary>A place in an object's JSON. An absent or null field reads as empty; one of the wrong type throws, naming its path.</summary>
internal readonly struct Field
{
    private readonly JsonElement root;
    private readonly JsonElement value;

    public Field(JsonElement root)
        : this(root, root) { }

    private Field(JsonElement root, JsonElement value) => (this.root, this.value) = (root, value);

    public bool Exists => value.ValueKind is not (JsonValueKind.Undefined or JsonValueKind.Null);

    /// <summary>Null where it is absent. Unquoted numbers and booleans count as text.</summary>
    public string? Text =>
        value.ValueKind switch
        {
            JsonValueKind.String => Decoded(),
            JsonValueKind.Object or JsonValueKind.Array => throw Fault("expected a single value"),
            _ => Exists ? value.GetRawText() : null,
        };

    /// <summary>The value as it stands, for what is only passed on.</summary>
    public string? Json => Exists ? Pool.Share(value.GetRawText()) : null;

    /// <summary>Text that many objects repeat; empty where it is absent.</summary>
    public string Word => Text is { } text ? Pool.Share(text) : "";

    public string? WordOrNull => Word is { Length: > 0 } word ? word : null;

    public bool IsTrue =>
        Text switch
        {
            "true" => true,
            null or "false" => false,
            _ => throw Fault("expected true or false"),
        };

    public long? Integer => Text is { } text ? LabelRequirement.Integer(text) ?? throw Fault($"\"{text}\" is not a whole number") : null;

    public int? Count => Integer is { } number ? (int)Math.Clamp(number, 0, int.MaxValue) : null;

    public decimal? Quantity =>
        Text switch
        {
            null => null,
            var text when Objects.Quantity.TryParseExact(text, out var exact) => exact,
            var text => throw Fault(Objects.Quantity.Fault(text)),
        };

    public DateTimeOffset? Time =>
        Exists switch
        {
            false => null,
            true when value.ValueKind == JsonValueKind.String && value.TryGetDateTimeOffset(out var time) => time,
            true when DateTimeOffset.TryParse(Text, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out var time) => time,
            _ => throw Fault("expected a time such as 2026-01-31T12:00:00Z"),
        };

    public IEnumerable<Field> Items => Is(JsonValueKind.Array, "a list") ? ItemsOf(root, value) : [];

    public IEnumerable<(string Name, Field Value)> Entries => Is(JsonValueKind.Object, "a map") ? EntriesOf(root, value) : [];

    public ValueList<string> Words => List(item => item.Word);

    public Field this[string name] =>
        new(root, Is(JsonValueKind.Object, "a map") && value.TryGetProperty(name, out var child) ? child : default);

    public ValueList<T> List<T>(Func<Field, T> read) => Exists ? [.. Items.Select(read)] : [];

    /// <summary>Null where it is absent or empty.</summary>
    public string? OneOf(params ReadOnlySpan<string> allowed) =>
        WordOrNull switch
        {
            null => null,
            var word when allowed.Contains(word) => word,
            var word => throw Fault($"\"{word}\" is not one of {string.Join(", ", allowed)}"),
        };

    /// <summary>The path is found only now, by descending to this value's bytes, so that reading good input never pays for it.</summary>
    public FormatException Fault(string fault)
    {
        var path = "";
        for (var at = root; Exists && JsonMarshal.GetRawUtf8Value(at) != JsonMarshal.GetRawUtf8Value(value);)
        {
            var target = value;
            var children =
                at.ValueKind == JsonValueKind.Array
                    ? at.EnumerateArray().Select((item, index) => (Step: $"[{index}]", Value: item))
                    : at.EnumerateObject().Select(entry => (Step: $".{entry.Name}", entry.Value));
            (var step, at) = children.First(child =>
                JsonMarshal.GetRawUtf8Value(child.Value).Overlaps(JsonMarshal.GetRawUtf8Value(target))
            );
            path += step;
        }

        return new(path.Length == 0 ? fault : $"{path.TrimStart('.')}: {fault}");
    }

    private static IEnumerable<Field> ItemsOf(JsonElement root, JsonElement list)
    {
        foreach (var item in list.EnumerateArray())
        {
            yield return new(root, item);
        }
    }

    private static IEnumerable<(string, Field)> EntriesOf(JsonElement root, JsonElement map)
    {
        foreach (var entry in map.EnumerateObject())
        {
            yield return (Pool.Share(entry.Name), new(root, entry.Value));
        }
    }

    private bool Is(JsonValueKind kind, string expected) =>
        value.ValueKind == kind || (Exists ? throw Fault($"expected {expected}") : false);

    private string? Decoded()
    {
        try
        {
            return value.GetString();
        }
        catch (InvalidOperationException)
        {
            throw Fault("is not valid Unicode");
        }
    }
}
