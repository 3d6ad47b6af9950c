using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Common;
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
    // The Job controller waits ten minutes at most before it replaces a failed pod.
    private static readonly TimeSpan LongestJobBackoff = TimeSpan.FromMinutes(11);

    /// <summary>Attempts at a repair do not restart its deadline. A set that a plan is moving or evicting is not timed.</summary>
    /// <returns>The context's <see cref="SchedulingContext.RepairTimers"/>, brought up to date.</returns>
    public static ImmutableDictionary<SetKey, RepairTimer> Advance(SchedulingContext context) =>
        context
            .Cluster.Unsettled.Values.Where(set => set.IsPartial || Stranded(set).Count > 0)
            .Where(set =>
                context.PlanFor(set.Key) is not { IsExecuting: true } plan
                || (plan.Spec.Purpose == PlanPurpose.Place && context.RepairTimers.ContainsKey(set.Key))
            )
            .ToImmutableDictionary(set => set.Key, set => TimerOf(set, context));

    public static bool IsOverdue(PodSet set, SchedulingContext context) =>
        context.RepairTimers.TryGetValue(set.Key, out var timer)
        && !timer.IsPaused
        && context.Now >= timer.Since + context.Policy.RepairDeadline;

    /// <summary>
    /// Whether free room is still held for the pods that a partial set lacks. A stuck set must not keep others out of it for ever,
    /// so only pods that are about to exist get longer than the deadline.
    /// </summary>
    public static bool HoldsRoom(PodSet set, SchedulingContext context)
    {
        var limit =
            IsStopping(set, context) ? TimeSpan.MaxValue
            : IsBackingOff(set, context) ? Durations.Longer(context.Policy.RepairDeadline, LongestJobBackoff)
            : context.Policy.RepairDeadline;
        return !context.RepairTimers.TryGetValue(set.Key, out var timer) || context.Now - timer.Since < limit;
    }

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
    private static RepairTimer TimerOf(PodSet set, SchedulingContext context)
    {
        var isPaused = set.IsRollingOut || IsStopping(set, context) || IsBackingOff(set, context);
        return context.RepairTimers.TryGetValue(set.Key, out var timer) && timer.IsPaused == isPaused ? timer : new(context.Now, isPaused);
    }

    private static IEnumerable<Component> LackingPods(PodSet set) =>
        set.Components.Where(component => component.Live < component.Floor);

    private static bool IsStopping(PodSet set, SchedulingContext context) =>
        LackingPods(set).Any(component => component.Leaving.Any(context.WillGo));

    private static bool IsBackingOff(PodSet set, SchedulingContext context) =>
        LackingPods(set).Any(component => component.Pods.Any(pod => IsBackingOff(pod, context.Cluster)));

    public static bool IsBackingOff(Pod pod, ClusterSnapshot cluster) =>
        pod.JobKey is { } key && cluster.Find<Job>(key) is { } job && job.Active < job.Replicas;
}
