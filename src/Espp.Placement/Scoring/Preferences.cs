using Espp.Placement.Filters;
using Espp.Placement.Objects;

namespace Espp.Placement.Scoring;

/// <summary>How well each node meets what one pod asks for and does not require, in the points of Kubernetes' weights.</summary>
internal sealed class Preferences
{
    /// <summary>An untolerated PreferNoSchedule taint cancels the heaviest preference.</summary>
    private const int TaintWeight = 100;

    /// <summary>For each pod in a domain of a ScheduleAnyway constraint whose maxSkew is 1.</summary>
    private const double SpreadWeight = 50;

    private readonly int[] byNode;
    private readonly (DomainCounts Counts, double Weight, double Outside)[] terms;

    public Preferences(ClusterState state, Pod pod)
    {
        var (nodes, constraints) = (state.Nodes, pod.Constraints);
        byNode = OfNodes(nodes, constraints.Nodes);
        terms = [.. constraints.Preferred.Select(Affinity), .. constraints.PreferredSpreads.Select(Spread)];

        (DomainCounts, double, double) Affinity(Weighted<PodTerm> wish) =>
            (state.Counter.Count(new SelectedBy([wish.Term]), nodes.ByLabel(wish.Term.TopologyKey)), wish.Weight, 0);

        // A node without the label is worse than any domain.
        (DomainCounts, double, double) Spread(TopologySpread spread)
        {
            var counts = state.Counter.Count(new SpreadWith(pod.Namespace, spread.Selector), nodes.ByDomain(spread.TopologyKey));
            var weight = -SpreadWeight / spread.MaxSkew;
            return (counts, weight, weight * (counts.ByDomain.Values.DefaultIfEmpty().Max() + 1));
        }
    }

    /// <summary>The part that depends on the node alone, by node.</summary>
    public static int[] OfNodes(NodeTable nodes, NodeRules rules) =>
        nodes.Remember(rules, () => nodes.All.Indexes.Select(node => Points(rules, nodes[node])).ToArray());

    public double At(int node)
    {
        double points = byNode[node];
        foreach (var (counts, weight, outside) in terms)
        {
            points += counts.Topology.DomainOf(node) == Topology.Outside ? outside : weight * counts.At(node);
        }

        return points;
    }

    private static int Points(NodeRules rules, Node node) =>
        rules.Preferred.Where(wish => wish.Term.Matches(node)).Sum(wish => wish.Weight)
        - (TaintWeight * node.Taints.Count(taint => taint.Effect == Taint.PreferNoSchedule && !rules.Tolerates(taint)));
}
