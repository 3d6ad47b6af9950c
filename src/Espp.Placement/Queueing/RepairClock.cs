using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Queueing;

/// <summary>
/// Measures for how long sets have been partial. Past the repair deadline no room is held for one, and any waiting set may take its room.
/// No object records that time, so the clocks start again with a new leader.
/// </summary>
internal static class RepairClock
{
    /// <summary>Attempts at a repair do not restart its deadline. A set that a plan is moving or evicting is not timed.</summary>
    /// <returns>The context's <see cref="SchedulingContext.PartialSince"/>, brought up to date.</returns>
    public static ImmutableDictionary<SetKey, DateTimeOffset> Advance(SchedulingContext context) =>
        context
            .Cluster.Unsettled.Values.Where(set => (set.IsPartial || Stranded(set).Count > 0) && !IsOwnerAtWork(set, context))
            .Where(set =>
                context.PlanFor(set.Key) is not { IsExecuting: true } plan
                || (plan.Spec.Purpose == PlanPurpose.Place && context.PartialSince.ContainsKey(set.Key))
            )
            .ToImmutableDictionary(set => set.Key, set => context.PartialSince.GetValueOrDefault(set.Key, context.Now));

    public static bool IsOverdue(PodSet set, SchedulingContext context) =>
        context.PartialSince.TryGetValue(set.Key, out var since) && context.Now >= since + context.Policy.RepairDeadline;

    /// <summary>The pods whose room any waiting set may take now.</summary>
    public static IReadOnlyList<Pod> Releasable(PodSet set, SchedulingContext context) => IsOverdue(set, context) ? Stranded(set) : [];

    /// <summary>The bound pods that a fault left without the rest of their set, or without the rest of their scale-up.</summary>
    public static IReadOnlyList<Pod> Stranded(PodSet set)
    {
        if (set.MeetsDemand || set.IsEmpty || set.Hold is not null)
        {
            return [];
        }

        if (set.IsWhole)
        {
            return
            [
                .. set.Components.SelectMany(component =>
                    component
                        .Bound.Where(pod => LevelStamp.On(pod)?.IsReachedBy(set.Components) == false)
                        .TakeLast(component.Bound.Length - component.Floor)
                ),
            ];
        }

        return set.Components.Where(component => component.Bound.Length < component.Floor).All(IsShortByChoice) ? [] : [.. set.Bound];
    }

    /// <summary>An owner that simply keeps fewer pods is no fault, and nor is a Failed pod that it has left lying.</summary>
    public static bool IsShortByChoice(Component component) =>
        component is { IsOwned: false, Pending.IsEmpty: true, Lost.IsEmpty: true, Leaving.IsEmpty: true }
        && component.Pods.All(pod => pod.Controller is not null);

    /// <summary>Rolling, stopping slowly and backing off are ordinary, and no deadline runs against them.</summary>
    private static bool IsOwnerAtWork(PodSet set, SchedulingContext context) =>
        set.IsRollingOut
        || set.Components.Where(component => component.Bound.Length + component.Pending.Length < component.Floor)
            .Any(component => component.Leaving.Any(context.WillGo) || component.Pods.Any(pod => IsBackingOff(pod, context.Cluster)));

    public static bool IsBackingOff(Pod pod, ClusterSnapshot cluster) =>
        pod.JobKey is { } key && cluster.Find<Job>(key) is { } job && job.Active < job.Replicas;
}
