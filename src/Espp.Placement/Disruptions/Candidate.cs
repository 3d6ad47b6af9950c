using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Queueing;
using Espp.Placement.Sets;

namespace Espp.Placement.Disruptions;

/// <summary>A set that the optimizer may change, and the sizes that it may end at, its present one first.</summary>
internal sealed record Candidate(PodSet Set, IReadOnlyList<Level> Levels, bool MayEvict, IReadOnlyList<(Pod Pod, bool Pinned)> Running)
{
    public static IReadOnlyList<Candidate> All(SchedulingContext context, DisruptionEligibility eligibility) =>
        [.. context.Cluster.Sets.Values.OrderBy(set => set.Key).Select(set => Of(set, context, eligibility)).OfType<Candidate>()];

    /// <summary>The larger sizes for which others may be disturbed.</summary>
    public static IEnumerable<Level> PreemptingLevels(PodSet set, SchedulingContext context) =>
        context
            .AdmissibleLevels(set, withSurge: false)
            .Where(level => !level.Arrivals.Any(arrival => PodChecks.NeverPreempts(arrival.Pod, context.Cluster)));

    /// <summary>The size that a set had before a scale-up that was left half bound.</summary>
    private static Level[] WithoutStrandedPods(PodSet set, SchedulingContext context) =>
        set.IsWhole && RepairClock.Releasable(set, context) is { Count: > 0 } stranded
            ? [Level.Exactly(set, component => component.Bound.Except(stranded).Count())]
            : [];

    /// <returns>Null if nothing of the set may change.</returns>
    public static Candidate? Of(PodSet set, SchedulingContext context, DisruptionEligibility eligibility)
    {
        if (
            set.Hold is not null
            || context.IsBusy(set.Key)
            || context.PlanFor(set.Key)?.IsPreemptive == true
            || set.Components.Any(component => !component.MigrationTargets.IsEmpty)
        )
        {
            return null;
        }

        List<Level> others =
        [
            .. PreemptingLevels(set, context),
            .. Level.Below(set).Concat(WithoutStrandedPods(set, context)).Where(level => eligibility.MayEvict(set, [.. level.Drops])),
        ];
        List<(Pod Pod, bool Pinned)> running = [.. set.Bound.Select(pod => (pod, !eligibility.MayMove(set, pod)))];
        var mayEvict = !set.IsEmpty && eligibility.MayEvict(set, [.. set.Bound]);
        return others.Count > 0 || mayEvict || running.Any(member => !member.Pinned)
            ? new(set, set.IsEmpty ? others : [Level.Current(set), .. others], mayEvict, running)
            : null;
    }
}
