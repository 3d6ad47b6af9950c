using Espp.Placement.Objects;

namespace Espp.Placement.Fit;

/// <summary>kube-scheduler's volume filters: binding, zones, restrictions and attach limits.</summary>
internal sealed class VolumeFilter(Layout layout, Pod pod)
{
    private static readonly (string Label, string Successor)[] ZoneLabels =
    [
        ("topology.kubernetes.io/zone", "topology.kubernetes.io/zone"),
        ("failure-domain.beta.kubernetes.io/zone", "topology.kubernetes.io/zone"),
        ("topology.kubernetes.io/region", "topology.kubernetes.io/region"),
        ("failure-domain.beta.kubernetes.io/region", "topology.kubernetes.io/region"),
    ];

    private readonly PodVolumes volumes = layout.Storage.VolumesOf(pod);

    public Refusal? Check(int node) =>
        ReferenceEquals(volumes, PodVolumes.None)
            ? null
            : CheckExclusive() ?? CheckBound(node) ?? CheckDisks(node) ?? CheckWaiting(node) ?? CheckLimits(node);

    /// <summary>Those of the nodes that pass all but the attach limits.</summary>
    public NodeSet Reachable(NodeSet nodes)
    {
        foreach (var volume in volumes.Bound)
        {
            // Volumes of one zone share the answer.
            ValueList<string?> zones = [.. ZoneLabels.Select(zone => volume.Labels[zone.Label])];
            nodes = nodes.Within(layout.Nodes.Where((volume.NodeAffinity, zones), node => Reaches(volume, node)));
        }

        return CheckExclusive() is not null ? layout.Nodes.None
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

    private Refusal? CheckExclusive()
    {
        foreach (var claim in volumes.Exclusive)
        {
            if (layout.Census.Count(new UsingClaim(claim), layout.Nodes.Whole()).Counts.Count > 0)
            {
                return new(Constraint.VolumeConflict, $"claim {claim.Name} is ReadWriteOncePod, and another pod uses it", LacksRoom: false);
            }
        }

        return null;
    }

    private Refusal? CheckBound(int node) =>
        volumes.Bound.Find(volume => !Reaches(volume, layout.Nodes[node])) is { } far
            ? new(Constraint.VolumeTopology, $"volume {far.Name} cannot be reached from the node", LacksRoom: !far.IsNodeLocal)
            : null;

    private Refusal? CheckDisks(int node) =>
        pod.Constraints.Disks.FirstOrDefault(disk => layout.Load(node).Pods.Any(other => other.Constraints.Disks.Any(disk.ConflictsWith)))
            is { } taken
            ? new(Constraint.VolumeConflict, $"another pod on the node uses disk {taken.Id}", LacksRoom: true)
            : null;

    private Refusal? CheckWaiting(int node) =>
        volumes.Waiting.Count > 0 && VolumeClaims.Match(layout, volumes.Waiting, layout.Nodes[node], []) is { } unserved
            ? new(
                Constraint.VolumeUnavailable,
                $"no volume for claim {unserved.Claim.Name} exists or can be provisioned there",
                LacksRoom: unserved.Class.CanProvision
            )
            : null;

    private Refusal? CheckLimits(int node)
    {
        foreach (var wanted in volumes.Attachments.GroupBy(attachment => attachment.Driver))
        {
            if (
                layout.Storage.AttachLimit(layout.Nodes[node], wanted.Key) is { } limit
                && layout.Storage.Attached(layout.Load(node), wanted.Key) is var attached
                && wanted.Except(attached).Count() is > 0 and var added
                && attached.Count + added > limit
            )
            {
                return new(Constraint.VolumeLimit, $"the node cannot attach more volumes of {wanted.Key}", LacksRoom: true);
            }
        }

        return null;
    }
}
