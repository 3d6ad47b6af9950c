using Espp.Placement.Bidding;
using Espp.Placement.Objects;
using Espp.Placement.Planning;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Optimizing;

/// <summary>The prices of staying, leaving and moving: the same for the solver and for the check of each deal.</summary>
internal sealed class Tariff(Situation situation, IReadOnlyList<Entrant> entrants)
{
    // Each evicted pod costs this share of a mean pod's price, so that of equal losses the one with fewer victims wins.
    private const double ShareForEachVictim = 0.01;

    // With α = 0 a move would be free, and like would be swapped for like.
    private const double LeastMigrationCost = 0.001;

    // A partial set earns nothing, but a member must be worth something.
    private const double LeastValueFactor = 0.001;

    private readonly PlacementPolicy policy = situation.Policy;
    private readonly Func<PodSet, BidQuota?> quotaOf = new Quotas(situation).ForAuction(entrants.Select(entrant => entrant.Set));

    private readonly double costPerVictim =
        ShareForEachVictim
        * entrants
            .SelectMany(entrant => entrant.Running.Select(member => Valuation.PodValue(entrant.Set, member.Pod)))
            .DefaultIfEmpty()
            .Average();

    public Tariff(Situation situation, Protection protection)
        : this(situation, Entrant.All(situation, protection)) { }

    public IReadOnlyList<Entrant> Entrants => entrants;

    /// <summary>A partial set earns nothing, but it is awaiting repair, so its pods are not to be had for less than their price.</summary>
    public Departure Eviction(PodSet set) =>
        Loss(set, [.. set.Bound], set.IsWhole ? situation.Worth(Level.Current(set)) : set.Bound.Sum(pod => Valuation.PodValue(set, pod)));

    /// <summary>The eviction of one pod from a set that accepts a smaller size.</summary>
    public Departure Drop(PodSet set, Pod pod) => Loss(set, [pod], Valuation.PodValue(set, pod));

    public Departure Move(PodSet set, Pod pod, string to)
    {
        var (source, target) = (situation.Cluster.Nodes[pod.NodeName!].Node, situation.Cluster.Nodes[to].Node);
        var distance = policy.MigrationDistances.FirstOrDefault(level =>
            source.Domain(level.TopologyKey) is { } domain && domain == target.Domain(level.TopologyKey)
        );
        var cost = Alpha(set) * Valuation.PodValue(set, pod) * (distance?.Factor ?? 1);
        return new(set, [pod], to, cost * (1 + policy.MinGain), cost * policy.MinGain);
    }

    public Bid Bid(Entrant entrant, Level level)
    {
        var set = entrant.Set;
        List<(Pod Pod, bool Pinned)> members = [.. entrant.Running, .. level.Arrivals.Select(arrival => (arrival.Pod, false))];
        var drops = level.Drops.ToList();

        // A level's worth counts every bound pod, and a drop's cost includes that pod's price.
        var worth = situation.Worth(level) - drops.Sum(pod => Drop(set, pod).Cost);

        // The SLA premium and the cost of drops are spread over the members, and α is scaled back so that a move costs the same with them.
        var factor = Math.Max(
            LeastValueFactor,
            worth / (members.Sum(member => Valuation.PodValue(set, member.Pod)) - drops.Sum(pod => Valuation.PodValue(set, pod)))
        );
        var (name, group) = level.BidNames(entrant.Levels.Count);
        var isRunning = !set.IsEmpty && level == entrant.Levels[0];
        return new()
        {
            Name = name,
            Group = group,
            Members = [.. members.Select(member => new BidMember(member.Pod, factor * Valuation.PodValue(set, member.Pod), member.Pinned))],
            Drops = drops,
            Rules = set.Rules,
            Penalty = isRunning ? Eviction(set).Cost - worth : 0,
            Required = isRunning && !entrant.MayEvict,
            MigrationCost = level.IsWhole ? Alpha(set) * (1 + policy.MinGain) / factor : 0,
            Quota = quotaOf(set),
        };
    }

    private Departure Loss(PodSet set, IReadOnlyList<Pod> pods, double worth)
    {
        var disruption = pods.Sum(pod => (policy.EvictionCost * Valuation.PodValue(set, pod)) + costPerVictim);
        return new(set, pods, null, (worth * (1 + policy.MinGain)) + disruption, worth * policy.MinGain);
    }

    private double Alpha(PodSet set) => Math.Max(LeastMigrationCost, policy.MigrationCost ?? set.Class.Spec.MigrationCost);
}
