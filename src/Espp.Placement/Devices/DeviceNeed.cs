using Espp.Placement.Objects;

namespace Espp.Placement.Devices;

/// <summary>What a pod needs of a node's devices. Pods that differ only in the names of their own claims have equal needs.</summary>
/// <param name="Own">Claims that are allocated anew wherever the pod goes.</param>
/// <param name="Given">Claims that are shared, or that are allocated already for a pod that waits.</param>
internal sealed record DeviceNeed(ValueList<ClaimSpec> Own, ValueList<PodClaim> Given)
{
    /// <returns>Null where there is none, or kube-scheduler allocates it.</returns>
    public static DeviceNeed? Of(Pod pod)
    {
        if (pod is not { Devices.Claims: { Count: > 0 } claims, IsOurs: true })
        {
            return null;
        }

        bool IsGiven(PodClaim claim) =>
            claim.IsShared || (claim.Allocation is not null && pod.NodeName is null && pod.Uid == pod.Devices.PodUid);
        return new([.. claims.Where(claim => !IsGiven(claim)).Select(claim => claim.Spec)], [.. claims.Where(IsGiven)]);
    }
}
