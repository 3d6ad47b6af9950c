using Espp.Placement.Api;
using Espp.Placement.Bidding;
using Espp.Placement.Common;
using Espp.Placement.Filters;
using Espp.Placement.Filters.Explaining;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Queueing;

/// <summary>Auctions the free room among waiting sets. It disturbs nobody, so it is quick enough to run in every cycle.</summary>
/// <param name="isRetry">Whether a set has been refused before.</param>
internal sealed class Admission(SchedulingContext context, Func<PodSet, bool> isRetry, CancellationToken cancellation)
{
    private const double TargetGapPercent = 0.25;
    private static readonly TimeSpan LeastTime = TimeSpan.FromMilliseconds(25);
    private static readonly TimeSpan TimePerSet = TimeSpan.FromMilliseconds(25);
    private static readonly TimeSpan TimePerPod = TimeSpan.FromMilliseconds(1.5);

    private readonly Quotas quotas = new(context);
    private readonly List<(double Gain, PlanAction[] Binds)> admitted = [];

    /// <summary>The reserved room, and what has been awarded and held so far.</summary>
    public ClusterState State { get; } = context.Reserved();

    public HashSet<PodSet> Winners { get; } = [];

    public HashSet<PodSet> Losers { get; } = [];

    /// <summary>The auction with the most at stake.</summary>
    public AuctionResult? Result { get; private set; }

    public PlanSpec? Plan =>
        admitted.Count == 0
            ? null
            : Actions.Plan(
                PlanPurpose.Place,
                $"bind {Words.Count(admitted.Sum(set => set.Binds.Length), "pod")} of {Words.Count(admitted.Count, "set")}",
                admitted.OrderByDescending(set => set.Gain).SelectMany(set => set.Binds),
                Result!.Solution,
                admitted.Sum(set => set.Gain)
            );

    public static TimeSpan Waited(PodSet set, DateTimeOffset now) => now - (set.Pending.Min(pod => (DateTimeOffset?)pod.CreatedAt) ?? now);

    /// <summary>Waiting raises a bid for free room only. If it paid for evictions, equal sets would take turns for ever.</summary>
    public static double Aging(PodSet set, SchedulingContext context) =>
        1 + Math.Clamp(Waited(set, context.Now) / context.Policy.AgingPeriod, 0, 1);

    public void RunAuction(IReadOnlyList<PodSet> sets)
    {
        Losers.UnionWith(sets);
        var quotaOf = quotas.ForAuction([]);
        var bids = sets.SelectMany(set => BidsOf(set).Select(bid => (Set: set, Bid: bid.Bid with { Quota = quotaOf(set) }, bid.Gain)))
            .ToList();
        if (bids.Count == 0)
        {
            return;
        }

        var result = Solve([.. bids.Select(bid => bid.Bid)], [.. sets.Where(set => !isRetry(set))]);
        Result = result.Solution.Value >= (Result?.Solution.Value ?? double.MinValue) ? result : Result;
        var winners = bids.Where(bid => result.Awards.ContainsKey(bid.Bid.Name)).OrderByDescending(bid => bid.Gain).ToList();

        // The filters check the solver's answer. One winner may need another's pods in place first, hence the passes.
        int admittedBefore;
        do
        {
            admittedBefore = admitted.Count;
            foreach (var (set, bid, gain) in winners)
            {
                AdmitIfFits(set, bid, result.Awards[bid.Name], gain);
            }

            winners.RemoveAll(winner => Winners.Contains(winner.Set));
        } while (admitted.Count > admittedBefore);
    }

    private void AdmitIfFits(PodSet set, Bid bid, IReadOnlyList<PodPlacement> award, double gain)
    {
        var failure = State.TryAddAll(award, bid.Rules, bid.FixedPodNodes);
        if (failure is not null)
        {
            return;
        }

        Winners.Add(set);
        Losers.Remove(set);
        quotas.Take(set, award.Select(member => member.Pod));
        admitted.Add((gain, [.. award.Select(member => Actions.Bind(set, member.Pod, member.Node))]));
    }

    private IEnumerable<(Bid Bid, double Gain)> BidsOf(PodSet set)
    {
        // A migration that KubeVirt started, for a drain, needs a node for its target as much as ours do.
        if (set.WaitingMigration is { } target)
        {
            var (rules, peerNodes) = set.RulesFor([target]);
            var bid = new Bid
            {
                Name = set.Key.ToString(),
                Members = [new(target, Valuation.PodValue(set, target))],
                Rules = rules,
                FixedPodNodes = peerNodes,
            };
            return PodChecks.Unschedulable(target, context.Cluster) is null ? [(bid, 0)] : [];
        }

        var levels = context.AdmissibleLevels(set, withSurge: true);

        return levels.Select(level =>
        {
            var pods = level.Arrivals.Select(arrival => arrival.Pod).ToList();
            var (name, group) = level.BidNames(levels.Count);
            var (rules, peerNodes) = RulesAt(level);
            var gain = context.GainFrom(level);
            var factor = gain * Aging(set, context) / pods.Sum(pod => Valuation.PodValue(set, pod));
            return (
                new Bid
                {
                    Name = name,
                    Group = group,
                    Members = [.. pods.Select(pod => new BidMember(pod, factor * Valuation.PodValue(set, pod)))],
                    Rules = rules,
                    FixedPodNodes = peerNodes,
                },
                gain
            );
        });
    }

    /// <summary>A successor shares a predecessor's domain only if no other has room, since a rollout may be paused for long.</summary>
    private (SetRules Rules, IReadOnlyList<string> PeerNodes) RulesAt(Level level)
    {
        var set = level.Set;
        var mustShare =
            set.IsRollingOut && !level.IsScaleUp && Diagnosis.Explain(State, [.. level.Arrivals], set.Rules, set.BoundNodes) is not null;
        return mustShare ? set.RulesFor(level.Arrivals.Select(arrival => arrival.Pod)) : (set.Rules, set.BoundNodes);
    }

    /// <summary>
    /// The cycle stands still meanwhile, so the time follows what is at stake. A long queue that is retried
    /// for one freed slot gets a moment, and more only if many of its pods turn out to fit.
    /// </summary>
    private AuctionResult Solve(IReadOnlyList<Bid> bids, IReadOnlyList<PodSet> newcomers)
    {
        var policy = context.Policy;
        TimeSpan TimeFor(int sets, int pods) => Durations.Shorter(policy.TimeLimit, LeastTime + (TimePerSet * sets) + (TimePerPod * pods));
        AuctionResult Run(TimeSpan limit) =>
            Auction.Run(
                State,
                bids,
                [],
                new()
                {
                    TimeLimit = limit,
                    WorkLimit = policy.WorkLimit,
                    Threads = policy.Threads,
                    TargetGap = TargetGapPercent,
                },
                cancellation
            );

        var time = TimeFor(newcomers.Count, newcomers.Sum(set => set.Pending.Count()));
        var first = Run(time);
        var deserved = TimeFor(first.Awards.Count, first.Awards.Values.Sum(award => award.Count));
        var deservesMore = policy.WorkLimit is null && first.Solution.Gap > TargetGapPercent && deserved > time * 4;
        if (!deservesMore)
        {
            return first;
        }

        var second = Run(deserved);
        return second.Solution.Value > first.Solution.Value ? second : first;
    }
}
