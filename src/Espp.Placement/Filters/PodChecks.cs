using Espp.Placement.Cluster;
using Espp.Placement.Objects;

namespace Espp.Placement.Filters;

/// <summary>What holds for a pod whatever the node.</summary>
internal static class PodChecks
{
    private static readonly ClaimFault NotLookedUp = new("its resource claims are unknown", NeedsKubeScheduler: true);

    private static readonly FilterFailure AwaitsOffer = new(
        Constraint.NeedsKubeScheduler,
        "kube-scheduler has not yet offered a node that can serve its resource claims",
        LacksRoom: true
    );

    public static FilterFailure? Unschedulable(Pod pod, ClusterSnapshot snapshot) =>
        pod.Constraints.Claims.Count == 0
            ? NeedsOthers(pod, snapshot)
            : NotForAnyNode(pod, snapshot, SnapshotIndex.Of(snapshot).Storage) ?? ForeignClaim(pod, snapshot);

    /// <summary>Whether the two need one disk that only a single node can attach.</summary>
    public static bool ShareDisk(Pod a, Pod b, ClusterSnapshot snapshot)
    {
        var storage = SnapshotIndex.Of(snapshot).Storage;
        return storage.VolumesOf(a).SingleNode.Intersect(storage.VolumesOf(b).SingleNode).Any();
    }

    public static bool NeverPreempts(Pod pod, ClusterSnapshot snapshot) =>
        pod.NeverPreempts
        ?? snapshot
            .All<PriorityClass>()
            .Any(priority => priority.NeverPreempts && (pod.PriorityClassName is { } name ? priority.Name == name : priority.IsDefault));

    /// <summary>Names data that a move would lose.</summary>
    public static string? LocalData(Pod pod, ClusterSnapshot snapshot) =>
        pod.Constraints.LocalVolume
        ?? (
            pod.Constraints.Claims.Count > 0
            && SnapshotIndex.Of(snapshot).Storage.VolumesOf(pod).Bound.FirstOrDefault(volume => volume.IsNodeLocal) is { } local
                ? $"node-local volume {local.Name}"
                : null
        );

    /// <summary>Leaves out who owns an ephemeral claim, since a copy that reserves a pod's room has another UID.</summary>
    public static FilterFailure? NotForAnyNode(Pod pod, ClusterSnapshot snapshot, StorageIndex storage) =>
        NeedsOthers(pod, snapshot) ?? storage.VolumesOf(pod).Failure;

    /// <summary>The nodes that kube-scheduler has limited the pod to, if it has.</summary>
    public static ValueList<string>? OfferFor(Pod pod, ClusterSnapshot snapshot) =>
        !pod.IsOurs && snapshot.Find<NodeOffer>(pod.Key) is { } offer && offer.Uid == pod.Uid ? offer.Nodes : null;

    private static FilterFailure? NeedsOthers(Pod pod, ClusterSnapshot snapshot) =>
        pod.Constraints.Gates is [var gate, ..]
            ? new(Constraint.SchedulingGated, $"scheduling gate {gate} has not been removed", LacksRoom: false)
        : pod.IsOurs ? ClaimFailure(pod is { Devices: null, Constraints.HasResourceClaims: true } ? NotLookedUp : pod.Devices?.Fault)
        : pod.Constraints.HasResourceClaims && OfferFor(pod, snapshot) is null ? AwaitsOffer
        : null;

    private static FilterFailure? ClaimFailure(ClaimFault? fault) =>
        fault switch
        {
            null => null,
            { NeedsKubeScheduler: false } => new(Constraint.ResourceClaim, fault.Message, LacksRoom: false),
            _ => new(
                Constraint.NeedsKubeScheduler,
                $"{fault.Message}, so only kube-scheduler can place it: give the pod the name of a scheduler that uses the espp extender",
                LacksRoom: false
            ),
        };

    private static FilterFailure? ForeignClaim(Pod pod, ClusterSnapshot snapshot) =>
        pod.Constraints.Claims.FirstOrDefault(use =>
            use.Ephemeral && snapshot.Find<VolumeClaim>(new(pod.Namespace, use.Name))?.OwnerUid != pod.Uid
        )
            is { } foreign
            ? new(Constraint.VolumeClaim, $"claim {foreign.Name} was not created for this pod", LacksRoom: false)
            : null;
}
