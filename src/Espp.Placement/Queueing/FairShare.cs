using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Queueing;

/// <summary>Orders the waiting sets of equal price by weighted dominant resource fairness, down the tree of queues to their namespaces.</summary>
internal sealed class FairShare(SchedulingContext context, QueueBalance balance)
{
    // What the first in the order bids more than the last. It only breaks ties.
    private const double TieBreak = 1e-3;

    private readonly QueueState state = context.Cluster.Queues;

    public static bool IsShared(IEnumerable<PodSet> sets) => sets.Select(QueueState.AccountOf).Distinct().Skip(1).Any();

    /// <summary>
    /// What each set's bid is multiplied by for having waited. Among sets of one price these factors are dealt out again in fair order,
    /// so that an older backlog gives its team no larger share.
    /// </summary>
    public Dictionary<PodSet, double> Factors(IReadOnlyList<PodSet> sets)
    {
        var factors = sets.ToDictionary(set => set, set => Admission.Aging(set, context));
        foreach (var equals in (IsShared(sets) ? Priorities.ByPrice(sets) : []).Where(IsShared))
        {
            var highestFirst = equals.Select(set => factors[set]).OrderDescending().ToList();
            foreach (var (place, set) in Order(equals).Index())
            {
                factors[set] = highestFirst[place] * (1 + (TieBreak * (1 - ((double)place / equals.Count))));
            }
        }

        return factors;
    }

    /// <summary>Each next set is the oldest of the account that has least for its weight, once those before it are counted.</summary>
    public List<PodSet> Order(IReadOnlyList<PodSet> sets)
    {
        var oldestFirst = sets.OrderByDescending(set => Admission.Waited(set, context.Now)).ThenBy(set => set.Key);
        var root = BranchOf(
            default,
            [.. oldestFirst.Select(set => (set, state.AccountsAbove(QueueState.AccountOf(set)).Reverse().ToArray()))],
            depth: 0
        );
        List<PodSet> order = [];
        while (order.Count < sets.Count)
        {
            order.Add(TakeNext(root));
        }

        return order;
    }

    private Branch BranchOf(ObjectKey account, List<(PodSet Set, ObjectKey[] Path)> sets, int depth)
    {
        var isQueue = depth > 0 && account.Namespace.Length == 0;
        var branch = new Branch(account, isQueue ? state.Tree.PathOf(account.Name)[0].Spec.Weight : 1)
        {
            Used = depth == 0 ? Resources.None : balance.Kept(account),
        };
        foreach (var below in sets.Where(each => each.Path.Length > depth).GroupBy(each => each.Path[depth]))
        {
            Enqueue(branch, BranchOf(below.Key, [.. below], depth + 1));
        }

        foreach (var (set, _) in sets.Where(each => each.Path.Length == depth))
        {
            branch.Sets.Enqueue(set);
        }

        return branch;
    }

    private PodSet TakeNext(Branch branch)
    {
        if (!branch.Children.TryDequeue(out var child, out _))
        {
            return branch.Sets.Dequeue();
        }

        var set = TakeNext(child);
        child.Used += Resources.Of(set.Pending);
        if (child.Sets.Count + child.Children.Count > 0)
        {
            Enqueue(branch, child);
        }

        return set;
    }

    /// <summary>Of two that have nothing yet, the heavier goes first.</summary>
    private void Enqueue(Branch parent, Branch child)
    {
        var share = state.DominantShare(child.Used) + context.RecentShares.GetValueOrDefault(child.Account);
        parent.Children.Enqueue(child, (Math.Round(share / child.Weight, 12), -child.Weight, child.Account));
    }

    /// <summary>An account that has waiting sets: a namespace's has them itself, and a queue's has them below it.</summary>
    private sealed record Branch(ObjectKey Account, double Weight)
    {
        public required Resources Used { get; set; }

        public Queue<PodSet> Sets { get; } = [];

        public PriorityQueue<Branch, (double, double, ObjectKey)> Children { get; } = new();
    }
}
