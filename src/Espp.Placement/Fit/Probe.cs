using Espp.Placement.Objects;

namespace Espp.Placement.Fit;

/// <summary>All the filters, prepared for one pod on a layout as it stands, so that each further node costs little.</summary>
internal sealed class Probe(Layout layout, Pod pod)
{
    private static readonly Refusal NotOffered = new(
        Constraint.NeedsKubeScheduler,
        "kube-scheduler does not offer the node",
        LacksRoom: true
    );

    private readonly Refusal? anywhere = PodChecks.NotForAnyNode(pod, layout.Snapshot, layout.Storage);

    public Pod Pod => pod;

    /// <summary>Null where kube-scheduler has no say.</summary>
    public NodeSet? Offered { get; } =
        PodChecks.OfferFor(pod, layout.Snapshot) is { } names
            ? layout.Nodes.Remember(names, () => new NodeSet(layout.Nodes, names.Select(layout.Nodes.IndexOf).OfType<int>()))
            : null;

    public NeighbourFilter Neighbours => field ??= new(layout, pod);

    public VolumeFilter Volumes => field ??= new(layout, pod);

    /// <summary>Nothing but the node's own rules and its room decides.</summary>
    public bool IsPlain => !pod.Constraints.UsesPortsOrVolumes && Neighbours.IsIdle && Offered is null;

    public Refusal? Check(int node) =>
        anywhere ?? NodeFilter.Check(pod.Constraints.Nodes, layout.Nodes[node]) ?? CheckRoom(node) ?? CheckCompany(node);

    /// <summary>The filters that follow those on the node's own rules and its room.</summary>
    public Refusal? CheckCompany(int node) =>
        CheckPorts(node) ?? Volumes.Check(node) ?? Neighbours.Check(node) ?? (Offered?.Contains(node) is false ? NotOffered : null);

    public Refusal? CheckPorts(int node)
    {
        foreach (var port in pod.Constraints.HostPorts)
        {
            if (layout.Load(node).Pods.Any(other => other.Constraints.HostPorts.Any(port.ConflictsWith)))
            {
                return new(Constraint.HostPort, $"host port {port.Port}/{port.Protocol} is taken", LacksRoom: true);
            }
        }

        return null;
    }

    public Refusal? CheckRoom(int node)
    {
        var load = layout.Load(node);
        foreach (var (resource, request) in pod.Requests.Entries)
        {
            if (request > 0 && load.Node.SizeOf(resource, request) > load.Room(resource))
            {
                return new(Constraint.InsufficientResources, $"the node has too little {resource} free", LacksRoom: true);
            }
        }

        return null;
    }
}
