using Espp.Placement.Api;
using Espp.Placement.Bidding;
using Espp.Placement.Common;
using Espp.Placement.Filters;
using Espp.Placement.Filters.Explaining;
using Espp.Placement.Plans;
using Espp.Placement.Scoring;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Queueing;

/// <summary>Auctions the free room among waiting sets. It disturbs nobody, so it is quick enough to run in every cycle.</summary>
/// <param name="isRetry">Whether a set has been refused before.</param>
internal sealed class Admission(SchedulingContext context, Func<PodSet, bool> isRetry, CancellationToken cancellation)
{
    private const double TargetGapPercent = 0.25;
    private const int MostOffersForExactTies = 32;
    private const int MostRoundsForGuarantees = 4;

    // A solve should not take much longer than the binds that follow it.
    private const double PodsForWholeLimit = 5000;
    private const double LeastShareOfLimit = 0.2;
    private static readonly TimeSpan LeastTime = TimeSpan.FromMilliseconds(25);
    private static readonly TimeSpan TimePerSet = TimeSpan.FromMilliseconds(25);
    private static readonly TimeSpan TimePerPod = TimeSpan.FromMilliseconds(1.5);

    private readonly Quotas quotas = new(context);
    private readonly List<(double Gain, PlanAction[] Binds)> admitted = [];
    private double? highestOpeningCost;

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
                Result!.Priced,
                admitted.Sum(set => set.Gain)
            );

    private double HighestOpeningCost =>
        highestOpeningCost ??= context.Cluster.Nodes.Values.Select(load => load.Node.OpeningCost).DefaultIfEmpty().Max();

    public static TimeSpan Waited(PodSet set, DateTimeOffset now) => now - (set.Pending.Min(pod => (DateTimeOffset?)pod.CreatedAt) ?? now);

    /// <summary>Waiting raises a bid for free room only. If it paid for evictions, equal sets would take turns for ever.</summary>
    public static double Aging(PodSet set, SchedulingContext context) =>
        1 + Math.Clamp(Waited(set, context.Now) / context.Policy.AgingPeriod, 0, 1);

    /// <summary>Offers the sets the room that is left. One of lower priority gets it only after those of its price, unless it is guaranteed.</summary>
    public void Serve(IReadOnlyList<PodSet> sets)
    {
        if (Priorities.Tiers(sets).Count > 1)
        {
            Priorities.Tiers([.. sets.Where(IsGuaranteed)]).ForEach(tier => RunAuction(tier, isForGuarantees: true));
        }

        Priorities.Tiers([.. sets.Except(Winners)]).ForEach(tier => RunAuction(tier, isForGuarantees: false));
    }

    /// <summary>Whether the set's queue would stay within its guarantee at some larger size of the set.</summary>
    public bool IsGuaranteed(PodSet set) =>
        set.Queue is not null
        && context
            .AdmissibleLevels(set, withSurge: false)
            .Any(level => quotas.Queues.Guarantor(set, level.ArrivingPods) is not null);

    private void RunAuction(IReadOnlyList<PodSet> sets, bool isForGuarantees)
    {
        Losers.UnionWith(sets);
        var (quotasOf, factors) = (quotas.ForAuction([]), new FairShare(context, quotas.Queues).Factors(sets));
        var priced = sets.SelectMany(set =>
            BidsOf(set, factors[set]).Select(bid => new Offer(set, bid.Bid with { Quotas = quotasOf(set) }, bid.Gain))
        );
        var (result, winners) = Contest([.. priced], isForGuarantees, [.. sets.Where(set => !isRetry(set))]);
        if (result is null)
        {
            return;
        }

        Result = result.Priced.Value >= (Result?.Priced.Value ?? double.MinValue) ? result : Result;
        List<Award> AsSolved() => winners.ConvertAll(offer => Award.Of(offer.Set, offer.Bid, offer.Gain, result.Awards[offer.Bid.Name]));
        var awards = OnBestNodes(AsSolved(), keepsDomains: false) ?? OnBestNodes(AsSolved(), keepsDomains: true) ?? AsSolved();

        // The filters check the solver's answer.
        foreach (var (set, _, gain, choices) in Award.AddAll(State, awards))
        {
            Winners.Add(set);
            Losers.Remove(set);
            quotas.Take(set, choices.Select(choice => choice.Pod));
            admitted.Add((gain, [.. choices.Where(choice => !choice.Pod.IsPlaceholder).Select(choice => BindOf(set, choice))]));
        }
    }

    /// <summary>Prices go first alone. A guarantee that they leave unmet then joins the problem, and it is solved again.</summary>
    private (AuctionResult? Result, List<Offer> Winners) Contest(List<Offer> priced, bool isForGuarantees, IReadOnlyList<PodSet> newcomers)
    {
        HashSet<string> unmet = [];
        for (var round = 1; ; round++)
        {
            var hasAll = isForGuarantees || round == MostRoundsForGuarantees;
            var offers = GuaranteedOffers
                .Add(priced, quotas.Queues, context, queue => hasAll || unmet.Contains(queue.Name))
                .FindAll(offer => offer.IsGuaranteed || !isForGuarantees);
            if (offers.Count == 0)
            {
                return (null, []);
            }

            var result = Solve([.. offers.Select(offer => offer.Bid)], newcomers, GapFor(offers));
            var winners = offers.Where(offer => result.Awards.ContainsKey(offer.Bid.Name)).OrderByDescending(offer => offer.Gain).ToList();
            var newlyUnmet = GuaranteedOffers.Unmet(priced, winners, quotas.Queues).Except(unmet).ToList();
            if (hasAll || newlyUnmet.Count == 0)
            {
                return (result, winners);
            }

            unmet.UnionWith(newlyUnmet);
        }
    }

    /// <summary>The target is a share of the prices, whatever bonuses come on top. A small contest between teams is solved to its last tie.</summary>
    private static double GapFor(List<Offer> offers) =>
        offers.Count <= MostOffersForExactTies && FairShare.IsShared(offers.Select(offer => offer.Set))
            ? 0
            : TargetGapPercent * (1 - (offers.Sum(offer => offer.Bid.Bonus) / offers.Sum(offer => offer.Bid.Value)));

    private static PlanAction BindOf(PodSet set, NodeChoice choice) =>
        Actions.Bind(set, choice.Pod, choice.Node) with
        {
            Reason = choice.Why is { } criterion ? NodeScore.Explain(criterion) : null,
        };

    /// <returns>Null if the pods that rely on each other could then not all be bound.</returns>
    private List<Award>? OnBestNodes(List<Award> awards, bool keepsDomains)
    {
        var choices = awards.SelectMany(award => award.Choices).ToList();
        var trial = State.Fork();
        choices.ForEach(choice => trial.Add(choice.Pod, choice.Node));
        new DomainChooser(trial, context.Now).Gather(awards.ConvertAll(award => new SetChoices(award.Set, award.Choices)));
        new NodeChooser(trial, context.Policy.SpreadReplicas, context.Now) { KeepsDomains = keepsDomains }.Improve(choices);
        if (!choices.Exists(choice => NodeChooser.ReliesOnOthers(choice.Pod) || choice.Pod.Constraints.Claims.Count > 0))
        {
            return awards;
        }

        var fitting = Award.AddAll(State.Fork(), awards);
        return fitting.Count == awards.Count ? awards : null;
    }

    private IEnumerable<(Bid Bid, double Gain)> BidsOf(PodSet set, double aging)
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
            var pods = level.ArrivingPods.ToList();
            var (name, group) = level.BidNames(levels.Count);
            var (rules, peerNodes) = RulesAt(level);
            var gain = context.GainFrom(level);
            var factor = ((gain * aging) + OpeningAllowance(set)) / pods.Sum(pod => Valuation.PodValue(set, pod));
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

    /// <summary>A DaemonSet's pod keeps no node on, so it must not have to pay for one.</summary>
    private double OpeningAllowance(PodSet set) => set.LonePendingPod is { BelongsToNode: true } ? HighestOpeningCost : 0;

    /// <summary>A successor shares a predecessor's domain only if no other has room, since a rollout may be paused for long.</summary>
    private (SetRules Rules, IReadOnlyList<string> PeerNodes) RulesAt(Level level)
    {
        var set = level.Set;
        var mustShare =
            set.IsRollingOut && !level.IsScaleUp && Diagnosis.Explain(State, [.. level.Arrivals], set.Rules, set.BoundNodes) is not null;
        return mustShare ? set.RulesFor(level.ArrivingPods) : (set.Rules, set.BoundNodes);
    }

    /// <summary>
    /// The cycle stands still meanwhile, so the time follows what is at stake. A long queue that is retried
    /// for one freed slot gets a moment, and more only if many of its pods turn out to fit.
    /// </summary>
    private AuctionResult Solve(IReadOnlyList<Bid> bids, IReadOnlyList<PodSet> newcomers, double targetGap)
    {
        var policy = context.Policy;
        TimeSpan TimeFor(int sets, int pods)
        {
            var limit = policy.TimeLimit * Math.Clamp(pods / PodsForWholeLimit, LeastShareOfLimit, 1);
            return Durations.Shorter(limit, LeastTime + (TimePerSet * sets) + (TimePerPod * pods));
        }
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
                    TargetGap = targetGap,
                },
                cancellation
            );

        var time = TimeFor(newcomers.Count, newcomers.Sum(set => set.Pending.Count()));
        var first = Run(time);
        var deserved = TimeFor(first.Awards.Count, first.Awards.Values.Sum(award => award.Count));
        var deservesMore = policy.WorkLimit is null && first.Priced.Gap > TargetGapPercent && deserved > time * 4;
        if (!deservesMore)
        {
            return first;
        }

        var second = Run(deserved);
        return second.Solution.Value > first.Solution.Value ? second : first;
    }
}
