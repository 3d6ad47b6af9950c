using System.Collections.Frozen;
using System.Text.Json;

namespace Espp.Solver.Json;

/// <summary>A JSON value that knows its path, so that every error can name it.</summary>
internal sealed class JsonField(JsonElement element, JsonField? parent = null, string? name = null, int index = 0)
{
    public string RawText => element.GetRawText();

    private string Path =>
        (parent?.Path, name) switch
        {
            (null, _) => "$",
            ("$", not null) => name,
            (var above, null) => $"{above}[{index}]",
            (var above, _) => $"{above}.{name}",
        };

    public InvalidProblemException Fault(string fault) => new(Path, fault);

    /// <summary>Checks that this is an object with no other fields than these, and none twice.</summary>
    public void Allow(params ReadOnlySpan<string> known)
    {
        Expect(JsonValueKind.Object, "an object");
        var seen = 0;
        foreach (var property in element.EnumerateObject())
        {
            var position = 0;
            while (position < known.Length && !property.NameEquals(known[position]))
            {
                position++;
            }

            if (position == known.Length)
            {
                throw Child(property).Fault($"is not a known field. The fields here are {string.Join(", ", known)}.");
            }

            if ((seen & (1 << position)) != 0)
            {
                throw Child(property).Fault("is given twice.");
            }

            seen |= 1 << position;
        }
    }

    public JsonField? Optional(string field)
    {
        Expect(JsonValueKind.Object, "an object");
        return element.TryGetProperty(field, out var value) && value.ValueKind != JsonValueKind.Null ? new(value, this, field) : null;
    }

    public JsonField Required(string field) => Optional(field) ?? throw new JsonField(default, this, field).Fault("is missing.");

    public IReadOnlyList<T> OptionalList<T>(string field, Func<JsonField, T> read) => Optional(field)?.List(read) ?? [];

    public IReadOnlyDictionary<string, T> OptionalMap<T>(string field, Func<JsonField, T> read) =>
        Optional(field)?.Map(read) ?? FrozenDictionary<string, T>.Empty;

    public IReadOnlyList<T> List<T>(Func<JsonField, T> read)
    {
        Expect(JsonValueKind.Array, "a list");
        var list = new List<T>(element.GetArrayLength());
        foreach (var entry in element.EnumerateArray())
        {
            list.Add(read(new(entry, this, null, list.Count)));
        }

        return list;
    }

    public IReadOnlyDictionary<string, T> Map<T>(Func<JsonField, T> read)
    {
        Expect(JsonValueKind.Object, "an object");
        var map = new Dictionary<string, T>();
        foreach (var property in element.EnumerateObject())
        {
            var child = Child(property);
            var value = read(child);
            if (!map.TryAdd(property.Name, value))
            {
                throw child.Fault("is given twice.");
            }
        }

        return map;
    }

    public string Text()
    {
        Expect(JsonValueKind.String, "a string");
        try
        {
            return element.GetString()!;
        }
        catch (InvalidOperationException)
        {
            throw Fault("is not valid Unicode.");
        }
    }

    public bool Flag() =>
        element.ValueKind is JsonValueKind.True or JsonValueKind.False ? element.GetBoolean() : throw Mismatch("true or false");

    public double Number()
    {
        Expect(JsonValueKind.Number, "a number");
        return element.TryGetDouble(out var number) && double.IsFinite(number) ? number : throw Mismatch("a finite number");
    }

    /// <summary>Accepts 4.0 and 1e3 too, which other programs write for whole numbers.</summary>
    public long Amount()
    {
        Expect(JsonValueKind.Number, "a whole number");
        if (element.TryGetInt64(out var amount))
        {
            return amount;
        }

        return element.TryGetDecimal(out var exact) && decimal.IsInteger(exact) && Math.Abs(exact) <= long.MaxValue
            ? (long)exact
            : throw Mismatch("a whole number below 2^63");
    }

    public int Count()
    {
        var amount = Amount();
        return amount is >= int.MinValue and <= int.MaxValue ? (int)amount : throw Mismatch("a whole number below 2^31");
    }

    private JsonField Child(JsonProperty property) => new(property.Value, this, property.Name);

    private void Expect(JsonValueKind kind, string description)
    {
        if (element.ValueKind != kind)
        {
            throw Mismatch(description);
        }
    }

    private InvalidProblemException Mismatch(string expected)
    {
        var found = element.ValueKind switch
        {
            JsonValueKind.Object => "an object",
            JsonValueKind.Array => "a list",
            _ => RawText.Length > 40 ? $"{RawText[..40]}..." : RawText,
        };
        return Fault($"must be {expected}, not {found}.");
    }
}
