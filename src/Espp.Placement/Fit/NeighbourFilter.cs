using Espp.Placement.Objects;

namespace Espp.Placement.Fit;

/// <summary>Required pod affinity and anti-affinity, that of the pods already there included, and topology spread.</summary>
internal sealed class NeighbourFilter
{
    private static readonly Refusal Repelled = new(
        Constraint.PodAntiAffinity,
        "another pod's anti-affinity keeps it away",
        LacksRoom: true
    );
    private static readonly Refusal Repels = new(
        Constraint.PodAntiAffinity,
        "its anti-affinity keeps it away from a pod there",
        LacksRoom: true
    );
    private static readonly Refusal Alone = new(Constraint.PodAffinity, "no pod that its affinity requires is near", LacksRoom: false);
    private static readonly Refusal Unlabelled = new(
        Constraint.TopologySpread,
        "the node lacks a label that it spreads by",
        LacksRoom: true
    );
    private static readonly Refusal Skewed = new(Constraint.TopologySpread, "its topology spread would exceed maxSkew", LacksRoom: true);

    private readonly Tally[] repelling;
    private readonly Tally[] avoided = [];
    private readonly Tally[] sought = [];
    private readonly (Tally Tally, int Most)[] spreads = [];

    /// <summary>The first of a group of pods with affinity for each other may stand anywhere.</summary>
    private readonly bool isFirst;

    public NeighbourFilter(Layout layout, Pod pod)
    {
        var (constraints, census, nodes) = (pod.Constraints, layout.Census, layout.Nodes);
        repelling = census.Repelling(pod);
        IsIdle = !constraints.RelatesToPods && repelling.Length == 0;
        if (constraints.RelatesToPods)
        {
            var partners = new SelectedBy(constraints.Affinity);
            avoided = [.. constraints.AntiAffinity.Select(term => census.Count(new SelectedBy([term]), nodes.ByLabel(term.TopologyKey)))];
            sought = [.. constraints.Affinity.Select(term => census.Count(partners, nodes.ByLabel(term.TopologyKey)))];
            isFirst = sought.All(tally => tally.Counts.Count == 0) && partners.Matches(pod, layout.Snapshot);
            spreads = [.. constraints.Spreads.Select(Limit)];
        }

        (Tally, int) Limit(TopologySpread spread)
        {
            var tally = census.Count(new SpreadWith(pod.Namespace, spread.Selector), nodes.BySpread(spread, constraints));
            var smallest = tally.Topology.Names.Count < spread.MinDomains ? 0 : tally.Smallest;
            var itself = spread.Selector?.Matches(pod.Labels) is true ? 1 : 0;
            return (tally, (int)Math.Min(int.MaxValue, (long)smallest + spread.MaxSkew - itself));
        }
    }

    public bool IsIdle { get; }

    /// <summary>The nodes that anti-affinity closes to the pod, in either direction.</summary>
    public IEnumerable<int> ClosedNodes => repelling.Concat(avoided).SelectMany(tally => tally.OccupiedNodes);

    public Refusal? Check(int node) => IsIdle ? null : CheckSpread(node) ?? CheckAffinity(node) ?? CheckAntiAffinity(node);

    public Refusal? CheckAntiAffinity(int node) =>
        AnyAt(avoided, node) ? Repels
        : AnyAt(repelling, node) ? Repelled
        : null;

    private static bool AnyAt(Tally[] tallies, int node)
    {
        foreach (var tally in tallies)
        {
            if (tally.At(node) > 0)
            {
                return true;
            }
        }

        return false;
    }

    private Refusal? CheckSpread(int node)
    {
        foreach (var (tally, most) in spreads)
        {
            if (tally.Topology.DomainOf(node) == Topology.Outside || tally.At(node) > most)
            {
                return tally.At(node) > most ? Skewed : Unlabelled;
            }
        }

        return null;
    }

    private Refusal? CheckAffinity(int node)
    {
        foreach (var tally in sought)
        {
            if (tally.Topology.DomainOf(node) == Topology.Outside || (!isFirst && tally.At(node) == 0))
            {
                return Alone;
            }
        }

        return null;
    }
}
