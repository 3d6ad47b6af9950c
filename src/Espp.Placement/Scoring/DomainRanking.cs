using Espp.Placement.Filters;
using Espp.Placement.Objects;

namespace Espp.Placement.Scoring;

/// <summary>Ranks the domains of a network topology for some pods that want to stand together.</summary>
/// <param name="keys">The levels, narrowest first.</param>
/// <param name="slots">By node, how many of the pods it takes.</param>
/// <param name="peers">The nodes of their fellows that run already.</param>
/// <param name="demerits">How far some nodes are from what the pods prefer otherwise. Less is better.</param>
internal sealed class DomainRanking(
    ClusterState state,
    IReadOnlyList<string> keys,
    int[] slots,
    IReadOnlySet<int> peers,
    Func<int[], (double, bool)> demerits
)
{
    private const int MostTriedAtOneLevel = 8;

    /// <summary>Orders of nodes to fill, best first: the domains that hold all the pods from the narrowest level up, and then the fewest domains.</summary>
    public IEnumerable<IReadOnlyList<int>> Orders(IReadOnlyList<int> within, int count, bool mustShareWidest)
    {
        for (var level = 0; level < keys.Count; level++)
        {
            var holding = Ranked(within, level).Where(domain => Slots(domain) >= count && peers.All(domain.Contains));
            foreach (var domain in holding.Take(MostTriedAtOneLevel))
            {
                yield return Fewest(domain, level - 1, count);
            }
        }

        if (!mustShareWidest)
        {
            yield return Fewest(within, keys.Count - 1, count);
        }
    }

    private int Slots(IEnumerable<int> nodes) => nodes.Sum(node => slots[node]);

    /// <summary>Two racks may have one name in different blocks, so a domain is known by the wider levels too.</summary>
    private Topology TopologyAt(int level)
    {
        ValueList<string> path = [.. keys.Skip(level)];
        string NameOf(Node node) => node.Domain(path[0]) is null ? node.Name : string.Join('/', path.Select(node.Domain).Prepend(""));
        return state.Nodes.Remember(
            (nameof(DomainRanking), path),
            () => new Topology([.. state.Nodes.All.Indexes.Select(node => NameOf(state.Nodes[node]))])
        );
    }

    /// <summary>A domain comes earlier if it breaks into fewer wider ones that are unused, and then if it has less to spare.</summary>
    private List<int[]> Ranked(IReadOnlyList<int> nodes, int level)
    {
        var wider = Enumerable.Range(level + 1, keys.Count - level - 1).Select(TopologyAt).ToList();
        Dictionary<(Topology, int), (bool IsWhole, int Slots)> known = [];
        (bool IsWhole, int Slots) Around(Topology topology, int node)
        {
            var id = (topology, Domain: topology.DomainOf(node));
            if (!known.TryGetValue(id, out var facts))
            {
                known[id] = facts = (
                    !topology.NodesOf(id.Domain).Any(other => state.Load(other).IsOpen),
                    Slots(topology.NodesOf(id.Domain))
                );
            }

            return facts;
        }

        return
        [
            .. nodes
                .GroupBy(TopologyAt(level).DomainOf, (_, members) => members.ToArray())
                .Where(domain => Slots(domain) > 0)
                .OrderBy(domain =>
                    (
                        demerits(domain),
                        wider.Count(topology => Around(topology, domain[0]).IsWhole),
                        Slots(domain),
                        wider.Sum(topology => (long)Around(topology, domain[0]).Slots)
                    )
                ),
        ];
    }

    /// <summary>Takes the fellows' domains, then the largest, and last the best one that holds the rest. The other nodes follow.</summary>
    private List<int> Fewest(IReadOnlyList<int> nodes, int level, int count)
    {
        if (level < 0)
        {
            return [.. nodes.Where(node => slots[node] > 0).Concat(nodes.Where(node => slots[node] == 0))];
        }

        var left = Ranked(nodes, level);
        List<int> order = [];
        while (count > 0 && left.Count > 0)
        {
            var next = left.Find(peers.Overlaps) ?? left.Find(domain => Slots(domain) >= count) ?? left.MaxBy(Slots)!;
            order.AddRange(Fewest(next, level - 1, Math.Min(count, Slots(next))));
            count -= Slots(next);
            left.Remove(next);
        }

        return [.. order.Union(nodes)];
    }
}
