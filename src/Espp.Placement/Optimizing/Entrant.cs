using Espp.Placement.Objects;
using Espp.Placement.Planning;
using Espp.Placement.Sets;

namespace Espp.Placement.Optimizing;

/// <summary>A set that the optimizer may change, and the sizes that it may end at, its present one first.</summary>
internal sealed record Entrant(PodSet Set, IReadOnlyList<Level> Levels, bool MayEvict, IReadOnlyList<(Pod Pod, bool Pinned)> Running)
{
    public static IReadOnlyList<Entrant> All(Situation situation, Protection protection) =>
        [.. situation.Cluster.Sets.Values.OrderBy(set => set.Key).Select(set => Of(set, situation, protection)).OfType<Entrant>()];

    private static Entrant? Of(PodSet set, Situation situation, Protection protection)
    {
        if (set.Hold is not null || situation.IsBusy(set.Key) || set.Components.Any(component => !component.MigrationTargets.IsEmpty))
        {
            return null;
        }

        List<Level> others =
        [
            .. situation.Offers(set, withSurge: false),
            .. Level.Below(set).Where(level => protection.MayEvict(set, [.. level.Drops])),
        ];
        List<(Pod Pod, bool Pinned)> running = [.. set.Bound.Select(pod => (pod, !protection.MayMove(set, pod)))];
        var mayEvict = !set.IsEmpty && protection.MayEvict(set, [.. set.Bound]);
        return others.Count > 0 || mayEvict || running.Any(member => !member.Pinned)
            ? new(set, set.IsEmpty ? others : [Level.Current(set), .. others], mayEvict, running)
            : null;
    }
}
