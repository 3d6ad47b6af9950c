using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Disruptions;

/// <summary>A set that the optimizer may change, and the sizes that it may end at, its present one first.</summary>
internal sealed record Candidate(PodSet Set, IReadOnlyList<Level> Levels, bool MayEvict, IReadOnlyList<(Pod Pod, bool Pinned)> Running)
{
    public static IReadOnlyList<Candidate> All(SchedulingContext context, DisruptionEligibility eligibility) =>
        [.. context.Cluster.Sets.Values.OrderBy(set => set.Key).Select(set => Of(set, context, eligibility)).OfType<Candidate>()];

    private static Candidate? Of(PodSet set, SchedulingContext context, DisruptionEligibility eligibility)
    {
        if (set.Hold is not null || context.IsBusy(set.Key) || set.Components.Any(component => !component.MigrationTargets.IsEmpty))
        {
            return null;
        }

        List<Level> others =
        [
            .. context.AdmissibleLevels(set, withSurge: false),
            .. Level.Below(set).Where(level => eligibility.MayEvict(set, [.. level.Drops])),
        ];
        List<(Pod Pod, bool Pinned)> running = [.. set.Bound.Select(pod => (pod, !eligibility.MayMove(set, pod)))];
        var mayEvict = !set.IsEmpty && eligibility.MayEvict(set, [.. set.Bound]);
        return others.Count > 0 || mayEvict || running.Any(member => !member.Pinned)
            ? new(set, set.IsEmpty ? others : [Level.Current(set), .. others], mayEvict, running)
            : null;
    }
}
