using Espp.Placement.Cluster;
using Espp.Placement.Objects;

namespace Espp.Placement.Filters;

/// <summary>Counts a cluster state's pods. A count scans the cluster once, and from then on catches up with the changes since its last use.</summary>
internal sealed class TopologyCounter(ClusterState state)
{
    /// <summary>After this many scans, node by node, it pays to copy the signatures into one array.</summary>
    public const int ScansBeforeFlattening = 32;

    private readonly Dictionary<(PodQuery, Topology), (DomainCounts Counts, int Seen)> termCounts = [];
    private readonly List<(Pod Pod, int Node, int Change)> changes = [];
    private readonly AntiAffinityIndex antiAffinity = new(state);
    private (ulong[] Signatures, (Pod Pod, int Node)[] Pods, int Seen)? flattened;

    public void Record(Pod pod, int node, int change)
    {
        changes.Add((pod, node, change));
        if (change > 0)
        {
            antiAffinity.Add(pod, node);
        }
    }

    /// <param name="suspects">If given, no other node holds a match.</param>
    public DomainCounts Count(PodQuery query, Topology topology, IEnumerable<int>? suspects = null)
    {
        var (counts, seen) =
            termCounts.TryGetValue((query, topology), out var known) ? known
            : suspects is not null || termCounts.Count < ScansBeforeFlattening
                ? (Scan(query, topology, suspects ?? Enumerable.Range(0, state.Nodes.Count)), changes.Count)
            : ScanFlattened(query, topology);
        foreach (var (pod, node, change) in changes.Skip(seen))
        {
            if (query.Matches(pod, state.Snapshot))
            {
                counts.Add(node, change);
            }
        }

        termCounts[(query, topology)] = (counts, changes.Count);
        return counts;
    }

    /// <summary>For each topology key on which some pod's anti-affinity may be against this pod, where those pods stand.</summary>
    public DomainCounts[] Repelling(Pod pod) =>
        antiAffinity.Against(pod) is not { Count: > 0 } found
            ? []
            :
            [
                .. found
                    .Select(use => use.TopologyKey)
                    .Distinct()
                    .Select(key =>
                        Count(
                            new Repelling(key, pod.Namespace, pod.Labels),
                            state.Nodes.ByLabel(key),
                            found.Select(use => use.Node).Distinct()
                        )
                    ),
            ];

    private (DomainCounts, int) ScanFlattened(PodQuery query, Topology topology)
    {
        var nodes = Enumerable.Range(0, state.Nodes.Count);
        var (signatures, pods, seen) = flattened ??= (
            [.. nodes.SelectMany(node => state.Load(node).Signatures)],
            [.. nodes.SelectMany(node => state.Load(node).Pods, (node, pod) => (pod, node))],
            changes.Count
        );
        var counts = new DomainCounts(topology);
        foreach (var index in Signature.Covering(signatures, query.Bits()).Where(index => query.Matches(pods[index].Pod, state.Snapshot)))
        {
            counts.Add(pods[index].Node, 1);
        }

        return (counts, seen);
    }

    private DomainCounts Scan(PodQuery query, Topology topology, IEnumerable<int> nodes)
    {
        var counts = new DomainCounts(topology);
        var wanted = query.Bits();
        foreach (var node in nodes)
        {
            var load = state.Unfiltered(node);
            var signatures = load.Signatures;
            for (var index = 0; index < signatures.Length; index++)
            {
                if (
                    signatures[index].Covers(wanted)
                    && query.Matches(load.Pods[index], state.Snapshot)
                    && state.Keeps(load.Pods[index], node)
                )
                {
                    counts.Add(node, 1);
                }
            }
        }

        return counts;
    }
}
