using System.Text.Json;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;

namespace Espp.Operator.Extender;

// kube-scheduler's extender protocol. Its own keys are PascalCase, while the pods and nodes inside stay camelCase.

/// <summary>The request to filter and to prioritize. It has node names if the extender is nodeCacheCapable, and else whole nodes.</summary>
internal sealed record NodesRequest(JsonElement Pod, NodeList? Nodes = null, List<string>? NodeNames = null)
{
    public IReadOnlyList<string> Offered() =>
        NodeNames?.Exists(string.IsNullOrEmpty) is true
            ? throw new FormatException("NodeNames: a name is empty")
            : NodeNames ?? Nodes?.Items?.ConvertAll(Wire.NodeName) ?? [];
}

internal sealed record NodeList(List<JsonElement>? Items = null);

/// <param name="FailedNodes">Preemption might help there.</param>
internal sealed record FilterReply(
    object? Nodes = null,
    IReadOnlyList<string>? NodeNames = null,
    Dictionary<string, string>? FailedNodes = null,
    Dictionary<string, string>? FailedAndUnresolvableNodes = null,
    string Error = ""
);

internal sealed record HostScore(string Host, int Score);

internal sealed record BindRequest(string PodName, string PodNamespace, string PodUID, string Node);

internal sealed record BindReply(string Error);

internal sealed record PreemptRequest(
    JsonElement Pod,
    Dictionary<string, Victims<JsonElement>>? NodeNameToVictims = null,
    Dictionary<string, Victims<MetaPod>>? NodeNameToMetaVictims = null
)
{
    public Dictionary<string, Victims<MetaPod>> Candidates() =>
        NodeNameToMetaVictims
        ?? NodeNameToVictims?.ToDictionary(
            node => node.Key,
            node => new Victims<MetaPod>(
                node.Value?.Pods?.ConvertAll(pod => new MetaPod(Wire.Pod(pod).Uid)),
                node.Value?.NumPDBViolations ?? 0
            )
        )
        ?? [];
}

internal sealed record Victims<TPod>(List<TPod>? Pods = null, long NumPDBViolations = 0);

internal sealed record MetaPod(string UID);

internal sealed record PreemptReply(Dictionary<string, Victims<MetaPod>> NodeNameToMetaVictims);

internal static class Wire
{
    public static JsonSerializerOptions Options { get; } =
        new()
        {
            PropertyNameCaseInsensitive = true,
            RespectNullableAnnotations = true,
            RespectRequiredConstructorParameters = true,
        };

    /// <exception cref="FormatException">It is not a pod.</exception>
    public static Pod Pod(JsonElement json) =>
        KubernetesKinds.Pod.Read(json) is Pod { Name.Length: > 0 } pod ? pod : throw new FormatException("Pod: it has no metadata.name");

    public static string NodeName(JsonElement node) => new Field(node)["metadata"]["name"].Word;
}
