using Espp.Placement.Objects;

namespace Espp.Placement.Filters;

/// <summary>Required pod affinity and anti-affinity, that of the pods already there included, and topology spread.</summary>
internal sealed class NeighbourFilter
{
    private static readonly FilterFailure Repelled = new(
        Constraint.PodAntiAffinity,
        "another pod's anti-affinity keeps it away",
        LacksRoom: true
    );
    private static readonly FilterFailure Repels = new(
        Constraint.PodAntiAffinity,
        "its anti-affinity keeps it away from a pod there",
        LacksRoom: true
    );
    private static readonly FilterFailure Alone = new(
        Constraint.PodAffinity,
        "no pod that its affinity requires is near",
        LacksRoom: false
    );
    private static readonly FilterFailure Unlabelled = new(
        Constraint.TopologySpread,
        "the node lacks a label that it spreads by",
        LacksRoom: true
    );
    private static readonly FilterFailure Skewed = new(
        Constraint.TopologySpread,
        "its topology spread would exceed maxSkew",
        LacksRoom: true
    );

    private readonly DomainCounts[] repelling;
    private readonly DomainCounts[] avoided = [];
    private readonly DomainCounts[] sought = [];
    private readonly (DomainCounts Counts, int Most)[] spreads = [];

    /// <summary>The first of a group of pods with affinity for each other may stand anywhere.</summary>
    private readonly bool isFirst;

    public NeighbourFilter(ClusterState state, Pod pod)
    {
        var (constraints, counter, nodes) = (pod.Constraints, state.Counter, state.Nodes);
        repelling = counter.Repelling(pod);
        IsIdle = !constraints.RelatesToPods && repelling.Length == 0;
        if (constraints.RelatesToPods)
        {
            var partners = new SelectedBy(constraints.Affinity);
            avoided = [.. constraints.AntiAffinity.Select(term => counter.Count(new SelectedBy([term]), nodes.ByLabel(term.TopologyKey)))];
            sought = [.. constraints.Affinity.Select(term => counter.Count(partners, nodes.ByLabel(term.TopologyKey)))];
            isFirst = sought.All(counts => counts.ByDomain.Count == 0) && partners.Matches(pod, state.Snapshot);
            spreads = [.. constraints.Spreads.Select(Limit)];
        }

        (DomainCounts, int) Limit(TopologySpread spread)
        {
            var counts = counter.Count(new SpreadWith(pod.Namespace, spread.Selector), nodes.BySpread(spread, constraints));
            var smallest = counts.Topology.Names.Count < spread.MinDomains ? 0 : counts.Smallest;
            var itself = spread.Selector?.Matches(pod.Labels) is true ? 1 : 0;
            return (counts, (int)Math.Min(int.MaxValue, (long)smallest + spread.MaxSkew - itself));
        }
    }

    public bool IsIdle { get; }

    /// <summary>The nodes that anti-affinity closes to the pod, in either direction.</summary>
    public IEnumerable<int> ClosedNodes => repelling.Concat(avoided).SelectMany(counts => counts.OccupiedNodes);

    public FilterFailure? Check(int node) => IsIdle ? null : CheckSpread(node) ?? CheckAffinity(node) ?? CheckAntiAffinity(node);

    public FilterFailure? CheckAntiAffinity(int node) =>
        AnyAt(avoided, node) ? Repels
        : AnyAt(repelling, node) ? Repelled
        : null;

    private static bool AnyAt(DomainCounts[] termCounts, int node)
    {
        foreach (var counts in termCounts)
        {
            if (counts.At(node) > 0)
            {
                return true;
            }
        }

        return false;
    }

    private FilterFailure? CheckSpread(int node)
    {
        foreach (var (counts, most) in spreads)
        {
            if (counts.Topology.DomainOf(node) == Topology.Outside || counts.At(node) > most)
            {
                return counts.At(node) > most ? Skewed : Unlabelled;
            }
        }

        return null;
    }

    private FilterFailure? CheckAffinity(int node)
    {
        foreach (var counts in sought)
        {
            if (counts.Topology.DomainOf(node) == Topology.Outside || (!isFirst && counts.At(node) == 0))
            {
                return Alone;
            }
        }

        return null;
    }
}
