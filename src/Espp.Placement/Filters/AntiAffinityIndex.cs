using Espp.Placement.Cluster;
using Espp.Placement.Objects;

namespace Espp.Placement.Filters;

/// <summary>Finds the pods whose required anti-affinity is against a newcomer. What it finds may include pods that have left.</summary>
internal sealed class AntiAffinityIndex(ClusterState state)
{
    private readonly Dictionary<(string, Labels), (List<(string, int)> Found, int Seen)> known = [];
    private readonly List<(PodTerm Term, int Node)> added = [];
    private (ulong[] Signatures, (PodTerm Term, int Node)[] Terms, int Seen)? flattened;

    public void Add(Pod pod, int node)
    {
        foreach (var term in pod.Constraints.AntiAffinity)
        {
            added.Add((term, node));
        }
    }

    public List<(string TopologyKey, int Node)> Against(Pod pod)
    {
        var isKnown = known.TryGetValue((pod.Namespace, pod.Labels), out var entry);
        if (!isKnown || entry.Seen < added.Count)
        {
            var (candidates, seen) =
                isKnown ? ([], entry.Seen)
                : known.Count < TopologyCounter.ScansBeforeFlattening ? (Scan(Signature.Of(pod)), added.Count)
                : ScanFlattened(Signature.Of(pod));
            entry.Found ??= [];
            entry.Found.AddRange(
                candidates
                    .Concat(added.Skip(seen))
                    .Where(candidate => candidate.Term.Selects(pod.Namespace, pod.Labels, state.Snapshot))
                    .Select(candidate => (candidate.Term.TopologyKey, candidate.Node))
            );
            known[(pod.Namespace, pod.Labels)] = (entry.Found, added.Count);
        }

        return entry.Found;
    }

    private List<(PodTerm Term, int Node)> Scan(ulong pod)
    {
        List<(PodTerm, int)> candidates = [];
        for (var node = 0; node < state.Nodes.Count; node++)
        {
            foreach (var (term, signature) in state.Unfiltered(node).AntiAffinityTerms)
            {
                if (pod.Covers(signature))
                {
                    candidates.Add((term, node));
                }
            }
        }

        return candidates;
    }

    private (List<(PodTerm Term, int Node)>, int) ScanFlattened(ulong pod)
    {
        var nodes = Enumerable.Range(0, state.Nodes.Count);
        var (signatures, terms, seen) = flattened ??= (
            [.. nodes.SelectMany(node => state.Load(node).AntiAffinityTerms, (_, use) => use.Signature)],
            [.. nodes.SelectMany(node => state.Load(node).AntiAffinityTerms, (node, use) => (use.Term, node))],
            added.Count
        );
        return (Signature.CoveredBy(signatures, pod).ConvertAll(index => terms[index]), seen);
    }
}
