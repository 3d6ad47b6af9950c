using System.Text.Json.Serialization;

namespace Espp.Placement.Objects;

/// <summary>Labels or annotations.</summary>
[JsonConverter(typeof(LabelsConverter))]
internal sealed class Labels(IEnumerable<KeyValuePair<string, string>> pairs) : SortedMap<string>(pairs)
{
    public static Labels None { get; } = new([]);

    public string? this[string key] => TryGetValue(key, out var value) ? value : null;
}
