using Espp.Placement.Objects;

namespace Espp.Placement.Fit;

/// <summary>Counts a layout's pods. A tally scans the cluster once, and from then on catches up with the changes since its last use.</summary>
internal sealed class Census(Layout layout)
{
    /// <summary>After this many scans, node by node, it pays to copy the signatures into one array.</summary>
    private const int ScansBeforeRoll = 32;

    private readonly Dictionary<(PodQuery, Topology), (Tally Tally, int Seen)> tallies = [];
    private readonly List<(Pod Pod, int Node, int Change)> changes = [];
    private List<(PodTerm Term, ulong Signature)>? repellers;
    private (ulong[] Signatures, (Pod Pod, int Node)[] Pods, int Seen)? roll;

    public void Record(Pod pod, int node, int change)
    {
        changes.Add((pod, node, change));
        if (change > 0 && pod.Constraints.AntiAffinity.Count > 0)
        {
            repellers?.AddRange(pod.Constraints.AntiAffinity.Select(term => (term, Signature.Of(term))));
        }
    }

    public Tally Count(PodQuery query, Topology topology)
    {
        var (tally, seen) = tallies.TryGetValue((query, topology), out var known) ? known
            : tallies.Count < ScansBeforeRoll || query is Repelling ? (Scan(query, topology), changes.Count)
            : ScanRoll(query, topology);
        foreach (var (pod, node, change) in changes.Skip(seen))
        {
            if (query.Matches(pod, layout.Snapshot))
            {
                tally.Add(node, change);
            }
        }

        tallies[(query, topology)] = (tally, changes.Count);
        return tally;
    }

    /// <summary>For each topology key on which some pod's anti-affinity may be against this pod, where those pods stand.</summary>
    public IReadOnlyList<Tally> Repelling(Pod pod)
    {
        if ((repellers ??= FindRepellers()).Count == 0)
        {
            return [];
        }

        var signature = Signature.Of(pod);
        List<Repelling> queries = [];
        foreach (var (term, bits) in repellers)
        {
            if (signature.Covers(bits) && new Repelling(term.TopologyKey, pod.Namespace, pod.Labels) is var query && !queries.Contains(query) && query.Repels(term, layout.Snapshot))
            {
                queries.Add(query);
            }
        }

        return queries.ConvertAll(query => Count(query, layout.Nodes.ByLabel(query.TopologyKey)));
    }

    private List<(PodTerm, ulong)> FindRepellers()
    {
        List<(PodTerm, ulong)> found = [];
        for (var node = 0; node < layout.Nodes.Count; node++)
        {
            found.AddRange(layout.Unfiltered(node).Repellers.AsSpan());
        }

        return found;
    }

    private (Tally, int) ScanRoll(PodQuery query, Topology topology)
    {
        var nodes = Enumerable.Range(0, layout.Nodes.Count);
        var (signatures, pods, seen) = roll ??=
            ([.. nodes.SelectMany(node => layout.Load(node).Signatures)], [.. nodes.SelectMany(node => layout.Load(node).Pods, (node, pod) => (pod, node))], changes.Count);
        var tally = new Tally(topology);
        foreach (var index in Signature.Find(signatures, query.Bits()).Where(index => query.Matches(pods[index].Pod, layout.Snapshot)))
        {
            tally.Add(pods[index].Node, 1);
        }

        return (tally, seen);
    }

    private Tally Scan(PodQuery query, Topology topology)
    {
        var tally = new Tally(topology);
        var wanted = query.Bits();
        for (var node = 0; node < layout.Nodes.Count; node++)
        {
            var load = layout.Unfiltered(node);
            var signatures = query is Repelling && load.Repellers.Length == 0 ? [] : load.Signatures;
            for (var index = 0; index < signatures.Length; index++)
            {
                if (signatures[index].Covers(wanted) && query.Matches(load.Pods[index], layout.Snapshot) && layout.Keeps(load.Pods[index], node))
                {
                    tally.Add(node, 1);
                }
            }
        }

        return tally;
    }
}
