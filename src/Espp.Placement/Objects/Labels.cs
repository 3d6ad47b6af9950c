using System.Text.Json.Serialization;

namespace Espp.Placement.Objects;

/// <summary>Labels or annotations.</summary>
[JsonConverter(typeof(LabelsConverter))]
internal sealed class Labels(IEnumerable<KeyValuePair<string, string>> pairs) : SortedMap<string>(pairs)
{
    public static Labels None { get; } = new([]);

    public string? this[string key] => TryGetValue(key, out var value) ? value : null;

    /// <summary>A null value leaves the key out.</summary>
    public Labels With(string key, string? value)
    {
        var others = this.Where(label => label.Key != key);
        return new(value is null ? others : others.Append(new(key, value)));
    }

    public bool Includes(Labels wanted)
    {
        foreach (var (key, value) in wanted.Entries)
        {
            if (this[key] != value)
            {
                return false;
            }
        }

        return true;
    }
}
