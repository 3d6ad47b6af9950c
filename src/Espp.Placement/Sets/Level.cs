using System.Collections.Immutable;
using Espp.Placement.Objects;

namespace Espp.Placement.Sets;

/// <summary>A size that a set could run at: a count for each component.</summary>
internal sealed class Level(PodSet set, ImmutableArray<int> counts)
{
    public PodSet Set { get; } = set;

    public ImmutableArray<int> Counts { get; } = counts;

    public bool IsWhole => Set.Components.Zip(Counts).All(pair => pair.Second >= pair.First.Floor);

    public bool MeetsDemand => Set.Components.Zip(Counts).All(pair => pair.Second >= pair.First.Minimum);

    /// <summary>The pending pods that take the set to this size. A set starts only with room for its late pods, so it brings their placeholders.</summary>
    public IEnumerable<(Pod Pod, string Component)> Arrivals =>
        Set.IsEmpty && Set.Gang is not null && PendingArrivals.Any() ? PendingArrivals.Concat(Placeholders) : PendingArrivals;

    public IEnumerable<Pod> ArrivingPods => Arrivals.Select(arrival => arrival.Pod);

    private IEnumerable<(Pod Pod, string Component)> PendingArrivals =>
        Set
            .Components.Zip(Counts)
            .SelectMany(pair => pair.First.Pending.Take(pair.Second - pair.First.Bound.Length).Select(pod => (pod, pair.First.Name)));

    private IEnumerable<(Pod Pod, string Component)> Placeholders =>
        Set.Components.SelectMany(component => component.Late.Where(pod => pod.IsPlaceholder).Select(pod => (pod, component.Name)));

    /// <summary>The bound pods that this size has no place for: the newest.</summary>
    public IEnumerable<Pod> Drops => Set.Components.Zip(Counts).SelectMany(pair => pair.First.Bound.Skip(pair.Second));

    /// <summary>Whether the pods for it exist.</summary>
    public bool HasPods => Set.Components.Zip(Counts).All(pair => pair.Second <= pair.First.Live);

    public static Level Current(PodSet set) => AtLeast(set, _ => 0);

    public static Level Exactly(PodSet set, Func<Component, int> count) => new(set, [.. set.Components.Select(count)]);

    /// <param name="arrivals">The component of each pod that is about to be bound.</param>
    public static Level After(PodSet set, IEnumerable<string> arrivals) =>
        Exactly(set, component => component.Bound.Length + arrivals.Count(name => name == component.Name));

    public static Level AtLeast(PodSet set, Func<Component, int> count) =>
        Exactly(set, component => Math.Max(component.Bound.Length, count(component)));

    /// <summary>A partial set with the replacements that exist. Its owner may be slow with the rest, so it need not be whole.</summary>
    public static Level Repaired(PodSet set) =>
        AtLeast(set, component => Math.Min(component.Floor, component.Live));

    /// <summary>The sizes that the set's pending pods could raise it to, smallest first.</summary>
    /// <param name="withSurge">Include the pods that a rollout adds beyond the demand, and repairs that leave the set short.</param>
    public static IReadOnlyList<Level> Reachable(PodSet set, bool withSurge)
    {
        int Ceiling(Component component) =>
            component.Bound.Length < component.Demanded || !withSurge
                ? Math.Min(component.Demanded, component.Live)
                : component.Bound.Length + component.Successors.Count();

        var levels = new List<Level> { withSurge && set.IsPartial ? Repaired(set) : AtLeast(set, component => component.Floor) };
        var (low, high) = (AtLeast(set, component => component.Minimum), AtLeast(set, Ceiling));
        if (low.HasPods)
        {
            var spans = low.Counts.Zip(high.Counts, (from, to) => (From: from, Width: to - from)).ToList();
            levels.AddRange(
                Steps(spans.Select(span => span.Width).DefaultIfEmpty().Max())
                    .Prepend(0)
                    .Select(more => new Level(set, [.. spans.Select(span => span.From + Math.Min(more, span.Width))]))
            );
        }

        // One role's extra pods must not wait for another's.
        if (low.HasPods && set.Gang is not null && set.Components.Length > 1)
        {
            levels.AddRange(
                from role in Enumerable.Range(0, set.Components.Length)
                from more in Steps(high.Counts[role] - low.Counts[role])
                select new Level(set, low.Counts.SetItem(role, low.Counts[role] + more))
            );
        }

        // Only the pods of one component can share domains with their predecessors, so each may go ahead alone.
        if (withSurge && set.Components.Length > 1)
        {
            levels.AddRange(
                set.Components.Where(component => component.Successors.Any())
                    .Select(rolling => AtLeast(set, component => component == rolling ? rolling.Bound.Length + 1 : 0))
                    .Where(level => !level.IsScaleUp)
            );
        }

        return [.. levels.Where(level => level.HasPods && level.Arrivals.Any()).DistinctBy(level => level.Name)];
    }

    /// <summary>The smaller sizes that a running set accepts, down to each component's minimum.</summary>
    public static IEnumerable<Level> Below(PodSet set)
    {
        static int Slack(Component component) => component.Minimum < component.Demanded ? component.Bound.Length - component.Minimum : 0;

        var mayShrink = set.MeetsDemand && set.Gang?.Group is not { IsIndivisible: true };
        return Steps(mayShrink ? set.Components.Select(Slack).DefaultIfEmpty().Max() : 0)
            .Select(fewer => Exactly(set, component => component.Bound.Length - Math.Min(fewer, Slack(component))))
            .Where(level => level.Counts.Sum() > 0);
    }

    /// <summary>It adds pods to a component whose scale-up waits, and so needs new domains.</summary>
    public bool IsScaleUp =>
        Set
            .Components.Zip(Counts)
            .Any(pair =>
                pair.Second > Math.Max(pair.First.Bound.Length, pair.First.Floor) && pair.First.Bound.Length < pair.First.Demanded
            );

    private string Name => string.Join('+', Counts);

    public string Stamp() => LevelStamp.Format(this);

    /// <summary>A set's several levels are alternative bids of one group.</summary>
    public (string Name, string? Group) BidNames(int levelCount) =>
        levelCount == 1 ? (Set.Key.ToString(), null) : ($"{Set.Key}@{Name}", Set.Key.ToString());

    /// <summary>1, 2, 3, 4, 6, 9 and so on, ending at the most. More bids slow the solver for little, as the next cycle offers the sizes in between.</summary>
    private static IEnumerable<int> Steps(int most)
    {
        for (var step = 0; step < most;)
        {
            step = Math.Min(most, Math.Max(step + 1, step * 3 / 2));
            yield return step;
        }
    }
}
