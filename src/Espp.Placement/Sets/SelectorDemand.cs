using Espp.Placement.Api;
using Espp.Placement.Objects;

namespace Espp.Placement.Sets;

/// <summary>How many pods a component demands when another controller owns them.</summary>
internal static class SelectorDemand
{
    /// <param name="component">With its pods, and the demand that its spec declares.</param>
    /// <param name="owners">Those whose template its selector matches.</param>
    public static int Of(ElasticService service, Component component, IReadOnlyList<WorkloadOwner> owners)
    {
        var live = component.Bound.AddRange(component.Pending);
        var follows = Scaling.FollowsOwners(service, component.Spec!);
        var knowsAllOwners = owners.Count > 0 && live.All(pod => owners.Any(owner => owner.Name == pod.WorkloadName));
        if (!knowsAllOwners)
        {
            // The pods of one revision are the best sign of an unknown owner's count.
            var seen = live.CountBy(pod => pod.Revision ?? "").Select(revision => revision.Value).DefaultIfEmpty().Max();
            return follows ? Scaling.Clamp(component.Spec!, Math.Max(component.Demanded, seen)) : component.Demanded;
        }

        var kept = (int)Math.Min(int.MaxValue, owners.Sum(owner => (long)owner.Replicas));
        var demanded = follows ? Scaling.Clamp(component.Spec!, kept) : component.Demanded;

        // A new gang may still lack an owner. One that has run has all its owners, so fewer pods are their choice.
        var lastBind = LastBindTime(service, component);
        var hasRun = !component.Bound.IsEmpty || owners.All(owner => owner.CreatedAt <= lastBind);
        if (!hasRun)
        {
            return demanded;
        }

        // An ordered StatefulSet makes its next pod only once the last one runs, so waiting for more would stall it for good.
        var admitted = Scaling.StatusOf(service, component.Spec!)?.Admitted ?? 0;
        var attainable = owners.Any(owner => owner is StatefulSet { IsOrdered: true })
            ? Math.Max(1, Math.Max(admitted, live.Length))
            : kept;
        return Math.Min(demanded, Math.Min(kept, attainable));
    }

    /// <summary>A Deployment gets more new pods than the demand only if it would not retire its old ones otherwise.</summary>
    public static int MostSuccessors(int demanded, IReadOnlyList<WorkloadOwner> owners) =>
        owners is [Deployment only] ? Math.Max(demanded, only.Replicas - only.MaxUnavailable) : int.MaxValue;

    public static DateTimeOffset? LastBindTime(ElasticService service, Component component) =>
        component
            .Pods.Where(pod => pod.NodeName is not null)
            .Select(pod => (DateTimeOffset?)pod.BoundAt)
            .Append(Scaling.StatusOf(service, component.Spec!)?.LastBindTime)
            .Max();
}
