using Espp.Placement.Fit;
using Espp.Placement.Objects;

namespace Espp.Placement.Bidding;

/// <summary>The nodes that a shape may use and those that it prefers, as far as the nodes and the fixed pods decide.</summary>
internal static class NodeChoices
{
    /// <summary>An untolerated PreferNoSchedule taint cancels the heaviest preference.</summary>
    private const int TaintWeight = 100;

    public static void Apply(ProblemDraft draft)
    {
        Dictionary<ValueList<HostPort>, NodeSet> portsFree = [];
        foreach (var shape in draft.Shapes)
        {
            shape.Allowed = shape.CanArrive ? Allowed(draft.Fixed, shape.Sample, portsFree) : draft.Nodes.None;
            shape.Preferences = shape.Waiting > 0 && Preferences(draft.Fixed, shape.Constraints) is { Count: > 0 } scores ? scores : null;
        }
    }

    private static NodeSet Allowed(Layout layout, Pod pod, Dictionary<ValueList<HostPort>, NodeSet> portsFree)
    {
        if (PodChecks.NotForAnyNode(pod, layout.Snapshot, layout.Storage) is not null)
        {
            return layout.Nodes.None;
        }

        var (probe, ports) = (layout.Probe(pod), pod.Constraints.HostPorts);
        var allowed = layout.Nodes.Accepting(pod.Constraints.Nodes).Within(probe.Offered ?? layout.Nodes.All);
        if (ports.Count > 0)
        {
            allowed = allowed.Within(
                portsFree.GetValueOrDefault(ports) ?? (portsFree[ports] = layout.Nodes.All.Where(node => probe.CheckPorts(node) is null))
            );
        }

        return probe.IsPlain ? allowed : probe.Volumes.Reachable(allowed.Without(probe.Neighbours.ClosedNodes));
    }

    private static Dictionary<string, int> Preferences(Layout layout, PodConstraints constraints)
    {
        var (nodes, rules) = (layout.Nodes, constraints.Nodes);
        var shared = nodes.Remember(rules, () =>
            nodes
                .All.Indexes.Select(node => KeyValuePair.Create(nodes[node].Name, Score(rules, nodes[node])))
                .Where(score => score.Value != 0)
                .ToDictionary()
        );
        Dictionary<string, int>? scores = null;
        foreach (var (weight, term) in constraints.Preferred)
        {
            var tally = layout.Census.Count(new SelectedBy([term]), nodes.ByLabel(term.TopologyKey));
            foreach (var node in tally.OccupiedNodes)
            {
                scores ??= new(shared);
                scores[nodes[node].Name] = scores.GetValueOrDefault(nodes[node].Name) + (weight * tally.At(node));
            }
        }

        return scores ?? shared;
    }

    private static int Score(NodeRules rules, Node node) =>
        rules.Preferred.Where(wish => wish.Term.Matches(node)).Sum(wish => wish.Weight)
        - (TaintWeight * node.Taints.Count(taint => taint.Effect == Taint.PreferNoSchedule && !rules.Tolerates(taint)));
}
