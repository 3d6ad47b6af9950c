using Espp.Placement.Objects;

namespace Espp.Placement.Fit;

/// <summary>Counts a layout's pods. A tally scans the cluster once, and from then on catches up with the changes since its last use.</summary>
internal sealed class Census(Layout layout)
{
    /// <summary>After this many scans, node by node, it pays to copy the signatures into one array.</summary>
    public const int ScansBeforeRoll = 32;

    private readonly Dictionary<(PodQuery, Topology), (Tally Tally, int Seen)> tallies = [];
    private readonly List<(Pod Pod, int Node, int Change)> changes = [];
    private readonly RepellerIndex repellers = new(layout);
    private (ulong[] Signatures, (Pod Pod, int Node)[] Pods, int Seen)? roll;

    public void Record(Pod pod, int node, int change)
    {
        changes.Add((pod, node, change));
        if (change > 0)
        {
            repellers.Add(pod, node);
        }
    }

    /// <param name="suspects">If given, no other node holds a match.</param>
    public Tally Count(PodQuery query, Topology topology, IEnumerable<int>? suspects = null)
    {
        var (tally, seen) =
            tallies.TryGetValue((query, topology), out var known) ? known
            : suspects is not null || tallies.Count < ScansBeforeRoll
                ? (Scan(query, topology, suspects ?? Enumerable.Range(0, layout.Nodes.Count)), changes.Count)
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
    public Tally[] Repelling(Pod pod) =>
        repellers.Against(pod) is not { Count: > 0 } found
            ? []
            :
            [
                .. found
                    .Select(repeller => repeller.TopologyKey)
                    .Distinct()
                    .Select(key =>
                        Count(
                            new Repelling(key, pod.Namespace, pod.Labels),
                            layout.Nodes.ByLabel(key),
                            found.Select(repeller => repeller.Node).Distinct()
                        )
                    ),
            ];

    private (Tally, int) ScanRoll(PodQuery query, Topology topology)
    {
        var nodes = Enumerable.Range(0, layout.Nodes.Count);
        var (signatures, pods, seen) = roll ??= (
            [.. nodes.SelectMany(node => layout.Load(node).Signatures)],
            [.. nodes.SelectMany(node => layout.Load(node).Pods, (node, pod) => (pod, node))],
            changes.Count
        );
        var tally = new Tally(topology);
        foreach (var index in Signature.Covering(signatures, query.Bits()).Where(index => query.Matches(pods[index].Pod, layout.Snapshot)))
        {
            tally.Add(pods[index].Node, 1);
        }

        return (tally, seen);
    }

    private Tally Scan(PodQuery query, Topology topology, IEnumerable<int> nodes)
    {
        var tally = new Tally(topology);
        var wanted = query.Bits();
        foreach (var node in nodes)
        {
            var load = layout.Unfiltered(node);
            var signatures = load.Signatures;
            for (var index = 0; index < signatures.Length; index++)
            {
                if (
                    signatures[index].Covers(wanted)
                    && query.Matches(load.Pods[index], layout.Snapshot)
                    && layout.Keeps(load.Pods[index], node)
                )
                {
                    tally.Add(node, 1);
                }
            }
        }

        return tally;
    }
}
