using System.Text.Json;
using System.Text.Json.Nodes;
using Espp.Placement.Objects;

namespace Espp.Manifests;

/// <summary>A fault in a manifest. The message starts with the file and the line.</summary>
internal sealed class ManifestException(string file, long line, string fault) : Exception($"{file}:{line}: {fault}");

/// <summary>One Kubernetes object as it was written, and where.</summary>
/// <param name="Lines">Where each field and list entry starts, by its parent and its step in a path: "spec" or "[0]".</param>
internal sealed record Manifest(JsonObject Json, string File, long Line, IReadOnlyDictionary<(JsonNode Parent, string Step), long> Lines)
{
    public string Kind => Json.Text("kind") ?? "";

    public string ApiVersion => Json.Text("apiVersion") ?? "";

    /// <summary>Empty for the core group.</summary>
    public string Group => ApiVersion.Split('/') is [var group, _] ? group : "";

    public string? Name => Json.Text("metadata.name") ?? Json.Text("metadata.generateName");

    /// <param name="fault">Where it starts with a field's path, as in "spec.components[0].name: is required", that field's line is named.</param>
    public ManifestException Fault(string fault) => new(File, LineOf(Json, fault) ?? Line, $"{$"{Kind} {Name}".Trim()}: {fault}");

    /// <param name="part">What to read in place of the whole object, such as a template.</param>
    /// <param name="pathPrefix">The path of that part, with its final dot.</param>
    public ClusterObject Read(ObjectKind kind, JsonNode? part = null, string pathPrefix = "")
    {
        try
        {
            return kind.Read(JsonSerializer.SerializeToElement(part ?? Json));
        }
        catch (FormatException error)
        {
            throw Fault(pathPrefix + error.Message);
        }
    }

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
        return step is not null && Lines.TryGetValue((node!, step), out var line)
            ? LineOf(child, path[step.Length..].TrimStart('.')) ?? line
            : null;
    }
}
