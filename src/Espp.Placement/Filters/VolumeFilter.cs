using Espp.Placement.Objects;

namespace Espp.Placement.Filters;

/// <summary>kube-scheduler's volume filters: binding, zones, restrictions and attach limits.</summary>
internal sealed class VolumeFilter(ClusterState state, Pod pod)
{
    private static readonly (string Label, string Successor)[] ZoneLabels =
    [
        ("topology.kubernetes.io/zone", "topology.kubernetes.io/zone"),
        ("failure-domain.beta.kubernetes.io/zone", "topology.kubernetes.io/zone"),
        ("topology.kubernetes.io/region", "topology.kubernetes.io/region"),
        ("failure-domain.beta.kubernetes.io/region", "topology.kubernetes.io/region"),
    ];

    private readonly PodVolumes volumes = state.Storage.VolumesOf(pod);

    public FilterFailure? Check(int node) =>
        ReferenceEquals(volumes, PodVolumes.None)
            ? null
            : CheckExclusive() ?? CheckBound(node) ?? CheckAttached(node) ?? CheckDisks(node) ?? CheckWaiting(node) ?? CheckLimits(node);

    /// <summary>Those of the nodes that pass all but the attach limits.</summary>
    public NodeSet Reachable(NodeSet nodes)
    {
        foreach (var volume in volumes.Bound)
        {
            // Volumes of one zone share the answer.
            ValueList<string?> zones = [.. ZoneLabels.Select(zone => volume.Labels[zone.Label])];
            nodes = nodes.Within(state.Nodes.Where((volume.NodeAffinity, zones), node => Reaches(volume, node)));
        }

        foreach (var holders in volumes.SingleNode.Select(HoldersOf).Where(holders => holders.ByDomain.Count > 0))
        {
            nodes = nodes.Within(new(state.Nodes, holders.OccupiedNodes));
        }

        return CheckExclusive() is not null ? state.Nodes.None
            : volumes.Waiting.Count + pod.Constraints.Disks.Count > 0
                ? nodes.Where(node => (CheckDisks(node) ?? CheckWaiting(node)) is null)
            : nodes;
    }

    private static bool Reaches(PersistentVolume volume, Node node) =>
        (volume.NodeAffinity?.Matches(node) ?? true)
        && (
            ZoneLabels.All(zone => !node.Labels.ContainsKey(zone.Label))
            || ZoneLabels.All(zone =>
                volume.Labels[zone.Label] is not { } allowed
                || allowed.Split("__").Contains(node.Labels[zone.Label] ?? node.Labels[zone.Successor])
            )
        );

    private FilterFailure? CheckExclusive()
    {
        foreach (var claim in volumes.Exclusive)
        {
            if (state.Counter.Count(new UsingClaim(claim), state.Nodes.Whole()).ByDomain.Count > 0)
            {
                return new(Constraint.VolumeConflict, $"claim {claim.Name} is ReadWriteOncePod, and another pod uses it", LacksRoom: false);
            }
        }

        return null;
    }

    private FilterFailure? CheckBound(int node) =>
        volumes.Bound.Find(volume => !Reaches(volume, state.Nodes[node])) is { } far
            ? new(Constraint.VolumeTopology, $"volume {far.Name} cannot be reached from the node", LacksRoom: !far.IsNodeLocal)
            : null;

    private DomainCounts HoldersOf(ObjectKey claim) =>
        state.Counter.Count(new UsingClaim(claim, CountsTerminating: false), state.Nodes.ByName());

    /// <summary>kube-scheduler has no such filter, and the pod that it binds elsewhere never starts.</summary>
    private FilterFailure? CheckAttached(int node)
    {
        foreach (var claim in volumes.SingleNode)
        {
            if (HoldersOf(claim) is { ByDomain.Count: > 0 } holders && holders.At(node) == 0)
            {
                return new(
                    Constraint.VolumeConflict,
                    $"claim {claim.Name} is ReadWriteOnce, and attached to another node",
                    LacksRoom: false
                );
            }
        }

        return null;
    }

    private FilterFailure? CheckDisks(int node) =>
        pod.Constraints.Disks.FirstOrDefault(disk => state.Load(node).Pods.Any(other => other.Constraints.Disks.Any(disk.ConflictsWith)))
            is { } taken
            ? new(Constraint.VolumeConflict, $"another pod on the node uses disk {taken.Id}", LacksRoom: true)
            : null;

    private FilterFailure? CheckWaiting(int node) =>
        volumes.Waiting.Count > 0 && VolumeClaims.Match(state, volumes.Waiting, state.Nodes[node], []) is { } unserved
            ? new(
                Constraint.VolumeUnavailable,
                $"no volume for claim {unserved.Claim.Name} exists or can be provisioned there",
                LacksRoom: unserved.Class.CanProvision
            )
            : null;

    private FilterFailure? CheckLimits(int node)
    {
        foreach (var wanted in volumes.Attachments.GroupBy(attachment => attachment.Driver))
        {
            if (state.Storage.AttachLimit(state.Nodes[node], wanted.Key) is not { } limit)
            {
                continue;
            }

            var attached = state.Storage.Attached(state.Load(node), wanted.Key);
            var added = wanted.Except(attached).Count();
            if (added > 0 && attached.Count + added > limit)
            {
                return new(Constraint.VolumeLimit, $"the node cannot attach more volumes of {wanted.Key}", LacksRoom: true);
            }
        }

        return null;
    }
}
