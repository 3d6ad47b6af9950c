namespace Espp.Placement.Objects;

/// <summary>
/// The nodes that kube-scheduler offered the extender for a pod, whose key and UID this has. It stands in for the filters
/// that only kube-scheduler can run, such as that on resource claims, and exists only in the leader's memory.
/// </summary>
internal sealed record NodeOffer : ClusterObject
{
    public ValueList<string> Nodes { get; init; } = [];

    public DateTimeOffset Until { get; init; }
}
