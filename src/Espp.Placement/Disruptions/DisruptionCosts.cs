using Espp.Placement.Api;
using Espp.Placement.Bidding;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Queueing;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Disruptions;

/// <summary>The prices of staying, leaving and moving: the same for the solver and for the check of each decision.</summary>
internal sealed class DisruptionCosts(SchedulingContext context, DisruptionEligibility eligibility, IReadOnlyList<Candidate> candidates)
{
    // Each evicted pod costs this share of a mean pod's price, so that of equal losses the one with fewer victims wins.
    private const double ShareForEachVictim = 0.01;

    // Of one class's sets, that of the highest priority costs this share of its price more to evict than that of the lowest.
    private const double ShareForPriority = 0.2;

    // Of one class's waiting sets, that of the highest priority bids this share more. It breaks ties, and pays for no eviction.
    private const double BidShareForPriority = 0.02;

    // With α = 0 a move would be free, and like would be swapped for like.
    private const double LeastMigrationCost = 0.001;

    // A partial set earns nothing, but a member must be worth something.
    private const double LeastValueFactor = 0.001;

    // Far under the least that a waiting pod is worth, yet enough that nothing is released for nobody.
    private const double CostPerReleasedPod = 1e-10;

    private readonly PlacementPolicy policy = context.Policy;
    private readonly Func<PodSet, double> rankOf = Priorities.Ranks(candidates.Select(candidate => candidate.Set));
    private readonly Func<PodSet, IReadOnlyList<BidQuota>> quotasOf = new Quotas(context).ForAuction(
        candidates.Select(candidate => candidate.Set)
    );

    private readonly double costPerVictim =
        ShareForEachVictim
        * candidates
            .SelectMany(candidate => candidate.Running.Select(member => Valuation.PodValue(candidate.Set, member.Pod)))
            .DefaultIfEmpty()
            .Average();

    private double? anyPrice;

    public IReadOnlyList<Candidate> Candidates => candidates;

    private Dictionary<SetKey, PodSet> Evictable =>
        field ??= candidates
            .Where(candidate => candidate.MayEvict)
            .ToDictionary(candidate => candidate.Set.Key, candidate => candidate.Set);

    private DisruptionPremiums Premiums => field ??= new(context, Evictable.Values);

    /// <summary>More than all the evictions that could be made cost together.</summary>
    private double AnyPrice => anyPrice ??= 2 * Evictable.Values.Sum(set => Eviction(set).Cost);

    /// <summary>What a waiting set may pay to reach a level.</summary>
    public double GainFrom(Level level) => context.GainFrom(level) + Surcharge(level);

    /// <summary>A partial set earns nothing. Until its repair deadline, its pods are still not to be had for less than their price.</summary>
    public Disruption Eviction(PodSet set)
    {
        // A gang bid for its late pods too. Were they not counted here, two equal gangs would evict each other's leaders in turn.
        var late = set.Late.Sum(pod => Valuation.PodValue(set, pod));
        if (set.IsWhole)
        {
            return Loss(set, [.. set.Bound], context.Worth(Level.Current(set)) + late);
        }

        return IsReleasable(set)
            ? Release(set, [.. set.Bound])
            : Loss(set, [.. set.Bound], set.Bound.Sum(pod => Valuation.PodValue(set, pod)) + late);
    }

    public Disruption? EvictionIfAllowed(SetKey? set) =>
        set is { } key && Evictable.TryGetValue(key, out var found) ? Eviction(found) : null;

    /// <summary>The eviction of one pod from a set that accepts a smaller size.</summary>
    public Disruption Drop(PodSet set, Pod pod) => IsReleasable(set) ? Release(set, [pod]) : Loss(set, [pod], Valuation.PodValue(set, pod));

    /// <summary>A node may have joined since these costs were worked out.</summary>
    public bool Knows(string node) => context.Cluster.Nodes.ContainsKey(node);

    public Disruption Move(PodSet set, Pod pod, string to)
    {
        var (source, target) = (context.Cluster.Nodes[pod.NodeName!].Node, context.Cluster.Nodes[to].Node);
        var distance = policy.MigrationDistances.FirstOrDefault(level =>
            source.Domain(level.TopologyKey) is { } domain && domain == target.Domain(level.TopologyKey)
        );
        var cost = Alpha(set) * Valuation.PodValue(set, pod) * (distance?.Factor ?? 1);
        return new(set, [pod], to, cost * (1 + policy.MinGain), cost * policy.MinGain);
    }

    /// <summary>Every candidate's bids, with what the queues' guarantees add to them.</summary>
    public List<Offer> Offers()
    {
        var priced = candidates.SelectMany(
            candidate => candidate.Levels,
            (candidate, level) => new Offer(candidate.Set, Bid(candidate, level), level.Arrivals.Any() ? GainFrom(level) : 0)
        );
        var offers = new GuaranteeFloors(context, eligibility.IsOpen).AddTo([.. priced]);
        return eligibility.IsWithinQueues ? offers : GuaranteedOffers.Add(offers, context.QueueBalance, context, counts: _ => true);
    }

    private Bid Bid(Candidate candidate, Level level)
    {
        var set = candidate.Set;
        List<(Pod Pod, bool Pinned)> members = [.. candidate.Running, .. level.Arrivals.Select(arrival => (arrival.Pod, false))];
        var drops = level.Drops.ToList();

        // A level's worth counts every bound pod, and a drop's cost includes that pod's price.
        var worth = context.Worth(level) + Surcharge(level) - drops.Sum(pod => Drop(set, pod).Cost);

        worth *= set.IsEmpty ? 1 + (BidShareForPriority * rankOf(set)) : 1;

        // The SLA premium and the cost of drops are spread over the members, and α is scaled back so that a move costs the same with them.
        var price = members.Sum(member => Valuation.PodValue(set, member.Pod)) - drops.Sum(pod => Valuation.PodValue(set, pod));
        var factor = !level.IsWhole && IsReleasable(set) ? CostPerReleasedPod / price : Math.Max(LeastValueFactor, worth / price);
        var (name, group) = level.BidNames(candidate.Levels.Count);
        var isRunning = !set.IsEmpty && level == candidate.Levels[0];
        return new()
        {
            Name = name,
            Group = group,
            Members = [.. members.Select(member => new BidMember(member.Pod, factor * Valuation.PodValue(set, member.Pod), member.Pinned))],
            Drops = drops,
            Rules = set.Rules,
            Penalty = isRunning ? Eviction(set).Cost - worth : 0,
            Required = isRunning && !candidate.MayEvict,
            MigrationCost = level.IsWhole ? Alpha(set) * (1 + policy.MinGain) / factor : 0,
            Quotas = quotasOf(set),
        };
    }

    private static Disruption Release(PodSet set, IReadOnlyList<Pod> pods) =>
        new(set, pods, null, CostPerReleasedPod * pods.Count, 0) { IsRelease = true };

    /// <summary>A system-critical pod must run whatever it pays, as it would under kube-scheduler.</summary>
    private double Surcharge(Level level) => level.Set.LonePendingPod is { IsCritical: true } ? AnyPrice : Premiums.Adjustment(level);

    private bool IsReleasable(PodSet set) => RepairClock.Releasable(set, context).Count > 0;

    private Disruption Loss(PodSet set, IReadOnlyList<Pod> pods, double worth)
    {
        var share = policy.EvictionCost + (ShareForPriority * rankOf(set));
        var disruption = pods.Sum(pod => (share * Valuation.PodValue(set, pod)) + costPerVictim);
        return new(set, pods, null, (worth * (1 + policy.MinGain)) + disruption, worth * policy.MinGain);
    }

    private double Alpha(PodSet set) => Math.Max(LeastMigrationCost, policy.MigrationCost ?? set.Class.Spec.MigrationCost);
}
