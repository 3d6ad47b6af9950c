using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Queueing;

/// <summary>Measures for how long sets have been partial. No object records that, so the clocks start again with a new leader.</summary>
internal static class RepairClock
{
    /// <summary>Attempts at a repair do not restart its deadline. A set that a plan is moving or evicting is not timed.</summary>
    /// <returns>The context's <see cref="SchedulingContext.PartialSince"/>, brought up to date.</returns>
    public static ImmutableDictionary<SetKey, DateTimeOffset> Advance(SchedulingContext context) =>
        context
            .Cluster.Unsettled.Values.Where(set => set.IsPartial || LifecyclePlanner.Stranded(set).Count > 0)
            .Where(set =>
                context.PlanFor(set.Key) is not { IsExecuting: true } plan
                || (plan.Spec.Purpose == PlanPurpose.Place && context.PartialSince.ContainsKey(set.Key))
            )
            .ToImmutableDictionary(set => set.Key, set => context.PartialSince.GetValueOrDefault(set.Key, context.Now));

    public static bool IsOverdue(PodSet set, SchedulingContext context) =>
        context.PartialSince.TryGetValue(set.Key, out var since) && context.Now >= since + LifecyclePlanner.RepairTime(set, context.Policy);
}
