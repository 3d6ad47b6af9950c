using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;

namespace Espp.Placement.Fit;

/// <summary>What holds for a pod whatever the node.</summary>
internal static class PodChecks
{
    private static readonly Refusal NeedsKubeScheduler = new(
        Constraint.NeedsKubeScheduler, "only kube-scheduler can allocate resource claims: give the pod the name of a scheduler that uses the espp extender", LacksRoom: false);

    public static Refusal? Unschedulable(Pod pod, ClusterSnapshot snapshot) =>
        pod.Constraints.Claims.Count == 0 ? NeedsOthers(pod) : NotForAnyNode(pod, SnapshotIndex.Of(snapshot).Storage) ?? ForeignClaim(pod, snapshot);

    /// <summary>Names data that a move would lose.</summary>
    public static string? LocalData(Pod pod, ClusterSnapshot snapshot) => pod.Constraints.LocalVolume
        ?? (pod.Constraints.Claims.Count > 0 && SnapshotIndex.Of(snapshot).Storage.VolumesOf(pod).Bound.FirstOrDefault(volume => volume.IsNodeLocal) is { } local
            ? $"node-local volume {local.Name}"
            : null);

    /// <summary>Leaves out who owns an ephemeral claim, since a copy that reserves a pod's room has another UID.</summary>
    public static Refusal? NotForAnyNode(Pod pod, StorageIndex storage) => NeedsOthers(pod) ?? storage.VolumesOf(pod).Refusal;

    private static Refusal? NeedsOthers(Pod pod) =>
        pod.Constraints.Gates is [var gate, ..] ? new(Constraint.SchedulingGated, $"scheduling gate {gate} has not been removed", LacksRoom: false)
        : pod.Constraints.HasResourceClaims && pod.SchedulerName == Names.Scheduler ? NeedsKubeScheduler
        : null;

    private static Refusal? ForeignClaim(Pod pod, ClusterSnapshot snapshot) =>
        pod.Constraints.Claims.FirstOrDefault(use => use.Ephemeral && snapshot.Find<VolumeClaim>(new(pod.Namespace, use.Name))?.OwnerUid != pod.Uid) is { } foreign
            ? new(Constraint.VolumeClaim, $"claim {foreign.Name} was not created for this pod", LacksRoom: false)
            : null;
}
