using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Scoring;

/// <summary>A pod with the node that it is to get, which may still be changed.</summary>
/// <param name="Peers">The nodes of its set's members, this pod's included. The set's other choices share the list.</param>
internal sealed record NodeChoice(Pod Pod, SetRules Rules, List<string> Peers)
{
    public required string Node { get; set; }

    public PodPlacement Placement => new(Pod, Node);

    /// <summary>Null until other nodes have been looked at.</summary>
    public Criterion? Why { get; set; }

    /// <summary>The topology levels at which its domain has been chosen already.</summary>
    public IReadOnlyList<string> KeptKeys { get; set; } = [];

    /// <summary>A further condition on a node. One that fails it is kept only if no node meets it.</summary>
    public Func<string, bool>? Suits { get; init; }
}

/// <summary>
/// Chooses among placements of equal value. It starts from the solver's, lifts one pod at a time and puts it on its best node,
/// with every other pod in place. So each winner stays placed, and no node is opened that the solver had not paid for.
/// </summary>
/// <param name="state">Holds every choice on its present node, and is changed with them.</param>
internal sealed class NodeChooser(ClusterState state, bool spreadsReplicas, DateTimeOffset now)
{
    // In a larger batch each pod looks at a part of the nodes, as kube-scheduler's pods do.
    private const int MostNodeVisits = 10_000_000;
    private const int LeastNodesVisited = 100;

    private int nextNode;

    /// <summary>
    /// Keeps a pod within its domains if a required affinity or spread of these pods involves it. Each change passes the filters
    /// in any case, but without this it may take away what another pod relies on.
    /// </summary>
    public bool KeepsDomains { get; init; }

    /// <summary>Is told of each pod once its node is final.</summary>
    public Action<NodeChoice>? Chosen { get; init; }

    public static bool ReliesOnOthers(Pod pod) => pod.Constraints.Affinity.Count + pod.Constraints.Spreads.Count > 0;

    public void Improve(IReadOnlyList<NodeChoice> choices)
    {
        if (choices.Count == 0)
        {
            return;
        }

        var scorer = new NodeScorer(state, choices.Select(choice => choice.Pod), spreadsReplicas, now);
        var visits = Math.Min(state.Nodes.Count, Math.Max(LeastNodesVisited, MostNodeVisits / choices.Count));
        var ties = KeepsDomains ? TiesAmong(choices) : [];

        // A pod that prefers other pods goes after them, or they would move away from it.
        foreach (var choice in choices.OrderBy(choice => choice.Pod.Constraints.Preferred.Count > 0))
        {
            var keys = ties.Where(tie => tie.Involves(choice.Pod)).Select(tie => tie.TopologyKey).Union(choice.KeptKeys).ToList();
            Improve(choice, scorer, visits, keys);
            Chosen?.Invoke(choice);
        }
    }

    private List<(string TopologyKey, Func<Pod, bool> Involves)> TiesAmong(IReadOnlyList<NodeChoice> choices)
    {
        List<(string, Func<Pod, bool>)> ties = [];
        foreach (var (ns, constraints) in choices.Select(choice => (choice.Pod.Namespace, choice.Pod.Constraints)).Distinct())
        {
            var queries = constraints
                .Affinity.Select(term => (term.TopologyKey, Query: (PodQuery)new SelectedBy([term])))
                .Concat(constraints.Spreads.Select(spread => (spread.TopologyKey, Query: (PodQuery)new SpreadWith(ns, spread.Selector))));
            foreach (var (key, query) in queries)
            {
                ties.Add((key, pod => pod.Constraints == constraints || query.Matches(pod, state.Snapshot)));
            }
        }

        return ties;
    }

    private void Improve(NodeChoice choice, NodeScorer scorer, int visits, List<string> keptKeys)
    {
        var nodes = state.Nodes;
        if (nodes.IndexOf(choice.Node) is not { } present)
        {
            return;
        }

        scorer.Remove(choice.Pod, present);
        choice.Peers.Remove(choice.Node);
        var (filter, set) = (state.FilterFor(choice.Pod), new SetFilter(nodes, choice.Rules, choice.Peers));
        bool IsPaidFor(int node) => nodes[node].OpeningCost == 0 || state.Load(node).IsOpen;
        bool KeepsItsDomains(int node) => keptKeys.TrueForAll(key => nodes[node].Domain(key) == nodes[present].Domain(key));
        bool Takes(int node) =>
            (
                (node == present && filter.Devices?.Check(node) is null)
                || (set.Vacancies(node) > 0 && IsPaidFor(node) && KeepsItsDomains(node) && filter.Check(node) is null)
            )
            && choice.Suits?.Invoke(nodes[node].Name) != false;

        var (first, count) = (nextNode, nodes.Count);
        nextNode = (nextNode + visits) % count;
        var others = Enumerable.Range(first, visits).Select(index => index % count).Where(node => node != present);
        var (best, why) = scorer.Best(choice.Pod, others.Prepend(present), Takes) ?? (present, Criterion.NoChoice);

        scorer.Add(choice.Pod, best);
        choice.Node = nodes[best].Name;
        choice.Peers.Add(choice.Node);
        choice.Why =
            choice.KeptKeys.Count > 0 ? Criterion.Topology
            : why == Criterion.NoChoice && visits < count ? Criterion.LookAhead
            : why;
    }
}
