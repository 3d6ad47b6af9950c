using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Previews;

/// <summary>What one node would have to free, or gain.</summary>
internal sealed record Shortfall(string Node, Resources Lacks);

internal static class MissingRoom
{
    /// <summary>Gives each pod, of the nodes that only their room rules out, the one that lacks least.</summary>
    /// <param name="state">Is used up.</param>
    /// <returns>Empty where room on the present nodes is not what it lacks.</returns>
    public static IReadOnlyList<Shortfall> Of(PodSet set, IEnumerable<Pod> pods, ClusterState state)
    {
        var peers = set.BoundNodes.ToList();
        var lacking = new SortedDictionary<string, Resources>(StringComparer.Ordinal);
        var free = state.Snapshot.Nodes.Keys.ToDictionary(node => node, state.Free);
        foreach (var pod in pods.OrderByDescending(pod => pod.Requests[Resources.Cpu]))
        {
            Resources Lack(string node) =>
                new(pod.Requests.Select(amount => KeyValuePair.Create(amount.Key, Math.Max(0, amount.Value - free[node][amount.Key]))));

            var weightless = pod with { Requests = Resources.None };
            var nearest = state
                .Snapshot.Nodes.Values.Where(load => pod.Requests.Keys.All(load.Node.Allocatable.ContainsKey))
                .Select(load => load.Node.Name)
                .OrderBy(node => Lack(node).Sum(amount => (double)amount.Value / pod.Requests[amount.Key]))
                .FirstOrDefault(node => state.Check(weightless, node, set.Rules, peers) is null);
            if (nearest is null)
            {
                return [];
            }

            // The lack counts what the node's earlier pods of this set lack too.
            var lack = Lack(nearest);
            lacking[nearest] = new(
                lack.Concat(lacking.GetValueOrDefault(nearest, Resources.None).Where(amount => !lack.ContainsKey(amount.Key)))
            );
            state.Add(pod, nearest);
            free[nearest] = state.Free(nearest);
            peers.Add(nearest);
        }

        return [.. lacking.Where(node => node.Value.Count > 0).Select(node => new Shortfall(node.Key, node.Value))];
    }
}
