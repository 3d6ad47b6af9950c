using Espp.Placement.Bidding;
using Espp.Placement.Objects;
using Espp.Placement.Planning;
using Espp.Placement.Sets;
using Espp.Placement.Value;
using Espp.Solver;

namespace Espp.Placement.Optimizing;

/// <summary>Pending pods that the target places.</summary>
internal sealed record Arrival(PodSet Set, IReadOnlyList<(Pod Pod, string Node)> Members, double Gain);

/// <summary>Running pods that the target does not leave where they are: a whole set that is evicted, or one pod that moves.</summary>
/// <param name="To">Null for an eviction.</param>
/// <param name="Cost">The value lost, the cost of the disruption, and the minimum gain on top.</param>
/// <param name="Margin">The part of <paramref name="Cost"/> that is the minimum gain.</param>
internal sealed record Departure(PodSet Set, IReadOnlyList<Pod> Pods, string? To, double Cost, double Margin);

/// <summary>The most valuable placement of everything, running or waiting, as its difference from the present one.</summary>
internal sealed record Target(AuctionResult Auction, IReadOnlyList<Arrival> Arrivals, IReadOnlyList<Departure> Departures)
{
    // Each evicted pod costs this share of a mean pod's price, so that of equal losses the one with fewer victims wins.
    private const double CostPerVictim = 0.01;

    // With α = 0 a move would be free, and like would be swapped for like.
    private const double LeastMigrationCost = 0.001;

    // A partial set earns nothing, but its pods stay unless their room is needed.
    private const double PartialSetFactor = 0.001;

    public static Target Solve(Situation situation, Protection protection, CancellationToken cancellation)
    {
        var policy = situation.Policy;
        var entrants = situation.Cluster.Sets.Values
            .Where(set => set.Hold is null && !situation.IsBusy(set.Key) && set.Components.All(component => component.MigrationTargets.IsEmpty))
            .OrderBy(set => set.Key)
            .Select(set => new Entrant(set, situation.Offers(set, withSurge: false), protection.MayEvict(set), [.. set.Bound.Select(pod => (pod, !protection.MayMove(set, pod)))]))
            .Where(entrant => entrant.Offers.Count > 0 || (!entrant.Set.IsEmpty && (entrant.MayEvict || entrant.Running.Any(member => !member.Pinned))))
            .ToList();
        var meanPrice = entrants.SelectMany(entrant => entrant.Running.Select(member => Valuation.PodValue(entrant.Set, member.Pod))).DefaultIfEmpty().Average();
        var terms = new Terms(situation, CostPerVictim * meanPrice, new Quotas(situation).ForAuction(entrants.Select(entrant => entrant.Set)));
        var bids = entrants.SelectMany(entrant => terms.Bids(entrant).Select(bid => (entrant.Set, bid.Level, bid.Bid))).ToList();
        var options = new SolveOptions
        {
            TimeLimit = policy.TimeLimit * Math.Max(1, bids.Sum(bid => bid.Bid.Members.Count) / 10_000.0),
            WorkLimit = policy.WorkLimit,

            // One core is left to the cycle.
            Threads = policy.Threads > 0 ? policy.Threads : Math.Max(1, Environment.ProcessorCount - 1),
        };
        var auction = Bidding.Auction.Run(situation.Eventual(), [.. bids.Select(bid => bid.Bid)], policy.MigrationDistances, options, cancellation);
        var (arrivals, departures) = (new List<Arrival>(), new List<Departure>());
        foreach (var offers in bids.GroupBy(bid => bid.Set).Where(_ => auction.Solution.Status == SolveStatus.Feasible))
        {
            var set = offers.Key;
            if (offers.FirstOrDefault(offer => auction.Awards.ContainsKey(offer.Bid.Name)) is not { Bid: not null } won)
            {
                departures.AddRange(set.IsEmpty ? [] : [terms.Eviction(set)]);
                continue;
            }

            var award = auction.Awards[won.Bid.Name];
            departures.AddRange(award.Where(member => member.Pod.NodeName is { } from && from != member.Node).Select(member => terms.Move(set, member.Pod, member.Node)));
            if (award.Where(member => member.Pod.NodeName is null).ToList() is { Count: > 0 } arriving)
            {
                arrivals.Add(new(set, arriving, terms.Worth(won.Level) - terms.Worth(Level.Current(set))));
            }
        }

        return new(auction, arrivals, departures);
    }

    /// <summary>Less the sets that have changed, or come under a plan, while the solver ran.</summary>
    public Target StillTrueIn(Situation latest)
    {
        bool IsUnchanged(PodSet set) => latest.Cluster.Sets.GetValueOrDefault(set.Key)?.Signature == set.Signature && !latest.IsBusy(set.Key);
        return new(Auction, [.. Arrivals.Where(arrival => IsUnchanged(arrival.Set))], [.. Departures.Where(departure => IsUnchanged(departure.Set))]);
    }

    private sealed record Entrant(PodSet Set, IReadOnlyList<Level> Offers, bool MayEvict, IReadOnlyList<(Pod Pod, bool Pinned)> Running);

    /// <summary>The prices of staying, leaving and moving, the same for the solver and for the check of each deal.</summary>
    private sealed class Terms(Situation situation, double costPerVictim, Func<PodSet, BidQuota?> quotaOf)
    {
        private readonly PlacementPolicy policy = situation.Policy;

        public double Worth(Level level) => Valuation.Worth(level, policy.SlaHorizon, situation.Now);

        public Departure Eviction(PodSet set)
        {
            var worth = Worth(Level.Current(set));
            var disruption = set.Bound.Sum(pod => (policy.EvictionCost * Valuation.PodValue(set, pod)) + costPerVictim);
            return new(set, [.. set.Bound], null, (worth * (1 + policy.MinGain)) + disruption, worth * policy.MinGain);
        }

        public Departure Move(PodSet set, Pod pod, string to)
        {
            var (source, target) = (situation.Cluster.Nodes[pod.NodeName!].Node, situation.Cluster.Nodes[to].Node);
            var distance = policy.MigrationDistances.FirstOrDefault(level => source.Domain(level.TopologyKey) is { } domain && domain == target.Domain(level.TopologyKey));
            var cost = Alpha(set) * Valuation.PodValue(set, pod) * (distance?.Factor ?? 1);
            return new(set, [pod], to, cost * (1 + policy.MinGain), cost * policy.MinGain);
        }

        public IEnumerable<(Level Level, Bid Bid)> Bids(Entrant entrant)
        {
            var set = entrant.Set;
            IReadOnlyList<Level> levels = set.IsEmpty ? entrant.Offers : [Level.Current(set), .. entrant.Offers];
            return levels.Select((level, index) =>
            {
                List<(Pod Pod, bool Pinned)> members = [.. entrant.Running, .. level.Arrivals.Select(arrival => (arrival.Pod, false))];

                // The SLA premium is spread over the members, and α is scaled back so that a move costs the same with it.
                var factor = level.IsWhole ? Worth(level) / members.Sum(member => Valuation.PodValue(set, member.Pod)) : PartialSetFactor;
                var isRunning = index == 0 && !set.IsEmpty;
                return (level, new Bid
                {
                    Name = levels.Count == 1 ? set.Key.ToString() : $"{set.Key}@{members.Count}",
                    Group = levels.Count == 1 ? null : set.Key.ToString(),
                    Members = [.. members.Select(member => new BidMember(member.Pod, factor * Valuation.PodValue(set, member.Pod), member.Pinned))],
                    Rules = set.Rules,
                    Penalty = isRunning ? Eviction(set).Cost - Worth(level) : 0,
                    Required = isRunning && !entrant.MayEvict,
                    MigrationCost = level.IsWhole ? Alpha(set) * (1 + policy.MinGain) / factor : 0,
                    Quota = quotaOf(set),
                });
            });
        }

        private double Alpha(PodSet set) => Math.Max(LeastMigrationCost, policy.MigrationCost ?? set.Class.Spec.MigrationCost);
    }
}
