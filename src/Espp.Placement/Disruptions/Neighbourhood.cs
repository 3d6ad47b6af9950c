using Espp.Placement.Filters;
using Espp.Placement.Filters.Explaining;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Queueing;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Disruptions;

/// <summary>
/// The part of a cluster that one waiting set would change: the cheap pods on a few nodes that could take it,
/// and the cheapest sets anywhere, whose room those pods could move into.
/// </summary>
internal sealed class Neighbourhood(SchedulingContext context, DisruptionEligibility eligibility, CancellationToken cancellation)
{
    // A cluster of so few pods is solved whole at once.
    private const int FewPods = 100;

    // The solver gets this many times the nodes and the victims that the set needs, so that it has a choice.
    private const int Choice = 3;

    private const int FirstTry = 8;

    private readonly ClusterState state = context.BesideRunningPlans();
    private readonly Dictionary<PodSet, Candidate?> known = [];

    /// <summary>Of equally cheap sets, that with larger pods frees more for each disruption.</summary>
    private List<PodSet> CheapestFirst =>
        field ??= [
            .. context
                .Cluster.Sets.Values.Where(set => !set.IsEmpty)
                .OrderBy(set => RepairClock.Releasable(set, context).Count > 0 ? 0 : Density(set))
                .ThenBy(set => set.Priority)
                .ThenByDescending(set => Valuation.Size(set.Bound.Take(1)))
                .ThenBy(set => set.Key),
        ];

    /// <summary>The least that evicting a set costs for its size; null if none may be evicted.</summary>
    public double? LeastEvictionPrice() =>
        Changeable(CheapestFirst).FirstOrDefault(MayShrink)?.Set is not { } set ? null
        : RepairClock.Releasable(set, context).Count > 0 ? 0
        : Density(set) * (1 + context.Policy.MinGain + context.Policy.EvictionCost);

    public IReadOnlyList<Candidate> Of(PodSet waiting)
    {
        if (CandidateOf(waiting) is not { } own || own.Levels.Where(level => level.Arrivals.Any()).ToList() is not [_, ..] levels)
        {
            return [];
        }

        var others = CheapestFirst.FindAll(set => set != waiting);
        var running = others.Sum(set => set.BoundCount) <= FewPods ? Changeable(others) : Around(levels, others);
        return [.. running.Append(own).OrderBy(candidate => candidate.Set.Key)];
    }

    /// <summary>One pod stands for all, since every set is ranked. Rounding lets the sets of one class tie.</summary>
    private static float Density(PodSet set) => (float)(Valuation.PodValue(set, set.Bound.First()) / Valuation.Size(set.Bound.Take(1)));

    private static bool MayShrink(Candidate candidate) => candidate.MayEvict || candidate.Levels.Any(level => level.Drops.Any());

    private static IEnumerable<Pod> Removable(Candidate candidate) =>
        candidate.Running.Where(member => !member.Pinned || MayShrink(candidate)).Select(member => member.Pod);

    private IEnumerable<Candidate> Around(List<Level> levels, List<PodSet> others)
    {
        var (smallest, largest) = (
            levels.FirstOrDefault(level => level.MeetsDemand, levels[0]),
            levels.MaxBy(level => level.Counts.Sum())!
        );
        var (nodes, inTheWay) = Targets(largest, others) ?? (smallest == largest ? null : Targets(smallest, others)) ?? ([], []);
        var size = Choice * Valuation.Size(largest.ArrivingPods);
        var sharingLimits = Quotas
            .LimitsOn(largest.Set, context.Cluster.Queues.Tree)
            .SelectMany(limit => Victims(others.Where(set => Quotas.LimitsOn(set, context.Cluster.Queues.Tree).Contains(limit)), size));
        return inTheWay
            .Concat(Victims(others, size))
            .Concat(sharingLimits)
            .DistinctBy(candidate => candidate.Set)
            .Select(candidate =>
                candidate with
                {
                    Running = [.. candidate.Running.Select(member => (member.Pod, member.Pinned || !nodes.Contains(member.Pod.NodeName!)))],
                }
            );
    }

    /// <summary>The first sets that may give up room, until they hold this much.</summary>
    private IEnumerable<Candidate> Victims(IEnumerable<PodSet> sets, double size)
    {
        foreach (var victim in Changeable(sets).Where(MayShrink))
        {
            yield return victim;
            size -= Valuation.Size(victim.Set.Bound);
            if (size <= 0)
            {
                yield break;
            }
        }
    }

    /// <summary>Takes ever more sets away, the cheapest first, until the level fits with nodes to spare.</summary>
    /// <returns>Some of the nodes that it then fits, and the sets that were taken from them; null if it never fits.</returns>
    private (HashSet<string> Nodes, List<Candidate> InTheWay)? Targets(Level level, List<PodSet> others)
    {
        var (emptied, count) = (state, 0);
        void EmptyMore()
        {
            var more = Math.Max(FirstTry, count);
            var pods = Changeable(others.Skip(count).Take(more)).SelectMany(Removable);
            emptied = emptied.Without(pods.Select(pod => (pod, state.Nodes.IndexOf(pod.NodeName)!.Value)));
            count += more;
        }

        while (!Diagnosis.Fits(level, emptied))
        {
            if (count >= others.Count)
            {
                return null;
            }

            EmptyMore();
        }

        var nodes = NodesFor(level, emptied, times: 1);
        EmptyMore();
        nodes.UnionWith(NodesFor(level, emptied, Choice));
        return (
            nodes,
            [.. Changeable(others.Take(count)).Where(candidate => Removable(candidate).Any(pod => nodes.Contains(pod.NodeName!)))]
        );
    }

    /// <summary>The nodes that the level would take if it were placed several times over.</summary>
    private HashSet<string> NodesFor(Level level, ClusterState room, int times)
    {
        var (filled, nodes) = (room.Fork(), new HashSet<string>());
        for (var time = 0; time < times; time++)
        {
            foreach (var (pod, node) in QuickFit.Of(level.Set, [.. level.ArrivingPods], context.GainFrom(level), filled, cancellation) ?? [])
            {
                filled.Add(pod with { Uid = $"{pod.Uid}/{time}" }, node);
                nodes.Add(node);
            }
        }

        return nodes;
    }

    private IEnumerable<Candidate> Changeable(IEnumerable<PodSet> running) =>
        running
            .Select(CandidateOf)
            .OfType<Candidate>()
            .Select(candidate => candidate with { Levels = [.. candidate.Levels.Where(level => !level.Arrivals.Any())] });

    private Candidate? CandidateOf(PodSet set) =>
        known.TryGetValue(set, out var candidate) ? candidate : known[set] = Candidate.Of(set, context, eligibility);
}
