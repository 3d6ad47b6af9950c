using System.Text.Json;
using System.Text.Json.Nodes;
using Espp.Placement.Objects;

namespace Espp.Manifests;

/// <summary>A fault in a manifest. The message starts with the file and the line.</summary>
internal sealed class ManifestException(string file, long line, string fault) : Exception($"{file}:{line}: {fault}");

/// <summary>One Kubernetes object as it was written, and where.</summary>
internal sealed record Manifest(JsonObject Json, string File, long Line, Func<FieldLines> Lines)
{
    /// <summary>The same as <see cref="Json"/>, in the form that is read. Whoever changes that must drop this.</summary>
    public JsonElement? AsWritten { get; init; }

    public string Kind => Json.Text("kind") ?? "";

    public string ApiVersion => Json.Text("apiVersion") ?? "";

    /// <summary>Empty for the core group.</summary>
    public string Group => ApiVersion.Split('/') is [var group, _] ? group : "";

    public string? Name => Json.Text("metadata.name") ?? Json.Text("metadata.generateName");

    /// <param name="fault">Where it starts with a field's path, as in "spec.components[0].name: is required", that field's line is named.</param>
    public ManifestException Fault(string fault) => new(File, Lines().LineOf(fault) ?? Line, $"{$"{Kind} {Name}".Trim()}: {fault}");

    /// <param name="part">What to read in place of the whole object, such as a template.</param>
    /// <param name="pathPrefix">The path of that part, with its final dot.</param>
    public ClusterObject Read(ObjectKind kind, JsonNode? part = null, string pathPrefix = "")
    {
        try
        {
            return kind.Read(part is null && AsWritten is { } element ? element : JsonSerializer.SerializeToElement(part ?? Json));
        }
        catch (FormatException error)
        {
            throw Fault(pathPrefix + error.Message);
        }
    }
}
