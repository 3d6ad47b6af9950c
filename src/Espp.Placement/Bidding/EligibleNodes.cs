using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Scoring;

namespace Espp.Placement.Bidding;

/// <summary>The nodes that a shape may use and those that it prefers, as far as the nodes and the fixed pods decide.</summary>
internal static class EligibleNodes
{
    public static void Apply(ProblemBuilder builder)
    {
        Dictionary<ValueList<HostPort>, NodeSet> portsFree = [];
        foreach (var shape in builder.Shapes)
        {
            shape.Allowed = shape.CanArrive ? Allowed(builder.Fixed, shape.Sample, portsFree) : builder.Nodes.None;
            shape.Preferences = shape.Waiting > 0 && Scores(builder.Fixed, shape.Constraints) is { Count: > 0 } scores ? scores : null;
        }
    }

    private static NodeSet Allowed(ClusterState state, Pod pod, Dictionary<ValueList<HostPort>, NodeSet> portsFree)
    {
        if (PodChecks.NotForAnyNode(pod, state.Snapshot, state.Storage) is not null)
        {
            return state.Nodes.None;
        }

        var (filter, ports) = (state.FilterFor(pod), pod.Constraints.HostPorts);
        var allowed = state.Nodes.Accepting(pod.Constraints.Nodes).Within(filter.Offered ?? state.Nodes.All);
        if (ports.Count > 0)
        {
            allowed = allowed.Within(
                portsFree.GetValueOrDefault(ports) ?? (portsFree[ports] = state.Nodes.All.Where(node => filter.CheckPorts(node) is null))
            );
        }

        return filter.IsPlain ? allowed : filter.Volumes.Reachable(allowed.Without(filter.Neighbours.ClosedNodes));
    }

    private static Dictionary<string, int> Scores(ClusterState state, PodConstraints constraints)
    {
        var (nodes, rules) = (state.Nodes, constraints.Nodes);
        var shared = nodes.Remember(rules, () =>
            Preferences
                .OfNodes(nodes, rules)
                .Select((points, node) => KeyValuePair.Create(nodes[node].Name, points))
                .Where(score => score.Value != 0)
                .ToDictionary()
        );
        Dictionary<string, int>? scores = null;
        foreach (var (weight, term) in constraints.Preferred)
        {
            var counts = state.Counter.Count(new SelectedBy([term]), nodes.ByLabel(term.TopologyKey));
            foreach (var node in counts.OccupiedNodes)
            {
                scores ??= new(shared);
                scores[nodes[node].Name] = scores.GetValueOrDefault(nodes[node].Name) + (weight * counts.At(node));
            }
        }

        return scores ?? shared;
    }
}
