using System.Buffers;
using System.Text;
using System.Text.Json;

namespace Espp.Solver.Json;

/// <summary>Shorthands for <see cref="Utf8JsonWriter"/>. Those named Optional leave out a default or empty value.</summary>
internal static class JsonOutput
{
    public static string Document(Action<Utf8JsonWriter> writeFields)
    {
        var buffer = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(buffer))
        {
            json.WriteStartObject();
            writeFields(json);
            json.WriteEndObject();
        }

        return Encoding.UTF8.GetString(buffer.WrittenSpan);
    }

    public static void Objects<T>(this Utf8JsonWriter json, string name, IEnumerable<T> entries, Action<Utf8JsonWriter, T> writeFields)
    {
        json.WriteStartArray(name);
        foreach (var entry in entries)
        {
            json.WriteStartObject();
            writeFields(json, entry);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    public static void Strings(this Utf8JsonWriter json, string name, IEnumerable<string> values)
    {
        json.WriteStartArray(name);
        foreach (var value in values)
        {
            json.WriteStringValue(value);
        }

        json.WriteEndArray();
    }

    public static void Map<T>(this Utf8JsonWriter json, string name, IReadOnlyDictionary<string, T> map, Action<string, T> writeEntry)
    {
        json.WriteStartObject(name);
        foreach (var (key, value) in map)
        {
            writeEntry(key, value);
        }

        json.WriteEndObject();
    }

    public static void OptionalObjects<T>(
        this Utf8JsonWriter json,
        string name,
        IReadOnlyList<T> entries,
        Action<Utf8JsonWriter, T> writeFields
    )
    {
        if (entries.Count > 0)
        {
            json.Objects(name, entries, writeFields);
        }
    }

    public static void OptionalMap<T>(
        this Utf8JsonWriter json,
        string name,
        IReadOnlyDictionary<string, T> map,
        Action<string, T> writeEntry
    )
    {
        if (map.Count > 0)
        {
            json.Map(name, map, writeEntry);
        }
    }

    public static void Optional(this Utf8JsonWriter json, string name, IReadOnlyList<string> values)
    {
        if (values.Count > 0)
        {
            json.Strings(name, values);
        }
    }

    public static void Optional(this Utf8JsonWriter json, string name, double? value, double? fallback = 0)
    {
        if (value is { } number && number != fallback)
        {
            json.WriteNumber(name, number);
        }
    }

    public static void Optional(this Utf8JsonWriter json, string name, bool value)
    {
        if (value)
        {
            json.WriteBoolean(name, value);
        }
    }

    public static void Optional(this Utf8JsonWriter json, string name, string? value)
    {
        if (value is not null)
        {
            json.WriteString(name, value);
        }
    }
}
