using Espp.Placement.Devices;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Filters;

/// <summary>All the filters, prepared for one pod on a cluster state as it stands, so that each further node costs little.</summary>
internal sealed class PodFilter(ClusterState state, Pod pod)
{
    private static readonly FilterFailure NotOffered = new(
        Constraint.NeedsKubeScheduler,
        "kube-scheduler does not offer the node",
        LacksRoom: true
    );

    private readonly FilterFailure? anywhere = PodChecks.NotForAnyNode(pod, state.Snapshot, state.Storage);

    public Pod Pod => pod;

    /// <summary>Null where kube-scheduler has no say.</summary>
    public NodeSet? Offered { get; } =
        PodChecks.OfferFor(pod, state.Snapshot) is { } names
            ? state.Nodes.Remember(names, () => new NodeSet(state.Nodes, names.Select(state.Nodes.IndexOf).OfType<int>()))
            : null;

    public NeighbourFilter Neighbours => field ??= new(state, pod);

    public VolumeFilter Volumes => field ??= new(state, pod);

    /// <summary>Null where the pod needs none from us.</summary>
    public DeviceFilter? Devices { get; } = DeviceNeed.Of(pod) is { } need ? new(state, pod, need) : null;

    public Subgroup? Subgroup { get; } = state.Snapshot.RequiredSubgroupOf(pod);

    /// <summary>Where the other pods of its <see cref="Subgroup"/> stand.</summary>
    public DomainCounts? Fellows =>
        field ??= Subgroup is null
            ? null
            : state.Counter.Count(new InSubgroup(Subgroup), state.Nodes.ByDomain(Subgroup.Collocation.RequiredKey!));

    /// <summary>Nothing but the node's own rules and its room decides.</summary>
    public bool IsPlain =>
        !pod.Constraints.UsesPortsOrVolumes && Neighbours.IsIdle && Offered is null && Devices is null && Subgroup is null;

    public FilterFailure? Check(int node) =>
        anywhere ?? NodeFilter.Check(pod.Constraints.Nodes, state.Nodes[node]) ?? CheckRoom(node) ?? CheckOtherPods(node);

    /// <summary>The filters that follow those on the node's own rules and its room.</summary>
    public FilterFailure? CheckOtherPods(int node) =>
        CheckSubgroup(node)
        ?? CheckPorts(node)
        ?? Volumes.Check(node)
        ?? Neighbours.Check(node)
        ?? Devices?.Check(node)
        ?? (Offered?.Contains(node) is false ? NotOffered : null);

    public FilterFailure? CheckSubgroup(int node) =>
        Fellows is not { } fellows
        || fellows.At(node) > 0
        || (fellows.ByDomain.Count == 0 && fellows.Topology.DomainOf(node) != Topology.Outside)
            ? null
            : new(
                Constraint.Collocation,
                $"the node does not share a {Subgroup!.Collocation.RequiredKey} with the rest of its component",
                LacksRoom: true
            );

    public FilterFailure? CheckPorts(int node)
    {
        foreach (var port in pod.Constraints.HostPorts)
        {
            if (state.Load(node).Pods.Any(other => other.Constraints.HostPorts.Any(port.ConflictsWith)))
            {
                return new(Constraint.HostPort, $"host port {port.Port}/{port.Protocol} is taken", LacksRoom: true);
            }
        }

        return null;
    }

    public FilterFailure? CheckRoom(int node)
    {
        var load = state.Load(node);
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
