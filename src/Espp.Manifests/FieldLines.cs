using System.Text.Json.Nodes;

namespace Espp.Manifests;

/// <summary>Where the fields and list entries of one object start in its file.</summary>
/// <param name="lines">By parent, and by the step in a path: "spec" or "[0]".</param>
internal sealed class FieldLines(JsonNode root, IReadOnlyDictionary<(JsonNode Parent, string Step), long> lines)
{
    /// <summary>The line of the deepest field that the text starts with.</summary>
    public long? LineOf(string path) => LineOf(root, path);

    /// <summary>Keys may hold dots, so the path is matched against the keys that there are.</summary>
    private long? LineOf(JsonNode? node, string path)
    {
        var children = node switch
        {
            JsonObject map => map.Select(field => (Step: field.Key, field.Value)),
            JsonArray list => list.Select((item, index) => (Step: $"[{index}]", Value: item)),
            _ => [],
        };
        var (step, child) = children
            .Where(next => path.StartsWith(next.Step, StringComparison.Ordinal) && path.AsSpan(next.Step.Length) is ['.' or '[' or ':', ..])
            .OrderByDescending(next => next.Step.Length)
            .FirstOrDefault();
        return step is not null && lines.TryGetValue((node!, step), out var line)
            ? LineOf(child, path[step.Length..].TrimStart('.')) ?? line
            : null;
    }
}
