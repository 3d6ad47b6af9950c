using System.Collections.Immutable;
using Espp.Placement.Objects;

namespace Espp.Placement.Cluster;

/// <summary>A node and every pod that holds room on it: any scheduler's, terminating or not.</summary>
internal sealed class NodeLoad(Node node, ImmutableArray<Pod> pods)
{
    public Node Node { get; } = node;

    public ImmutableArray<Pod> Pods { get; } = pods;

    public Resources Requested { get; } = Resources.Sum(pods.Select(pod => pod.Requests));
}
