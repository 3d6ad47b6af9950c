using Espp.Placement.Bidding;
using Espp.Placement.Objects;
using Espp.Placement.Planning;
using Espp.Placement.Sets;
using Espp.Solver;

namespace Espp.Placement.Optimizing;

/// <summary>Pending pods that the target places.</summary>
internal sealed record Arrival(PodSet Set, IReadOnlyList<(Pod Pod, string Node)> Members, double Gain);

/// <summary>The most valuable placement of everything, running or waiting, as its difference from the present one.</summary>
internal sealed record Target(AuctionResult Auction, IReadOnlyList<Arrival> Arrivals, IReadOnlyList<Departure> Departures)
{
    public static Target Solve(Situation situation, Tariff tariff, CancellationToken cancellation)
    {
        var policy = situation.Policy;

        var bids = tariff
            .Entrants.SelectMany(entrant => entrant.Levels.Select(level => (entrant.Set, Level: level, Bid: tariff.Bid(entrant, level))))
            .ToList();
        var options = new SolveOptions
        {
            TimeLimit = policy.ReoptimizationTime(bids.Sum(bid => bid.Bid.Members.Count)),
            WorkLimit = policy.WorkLimit,

            // One core is left to the cycle.
            Threads = policy.Threads > 0 ? policy.Threads : Math.Max(1, Environment.ProcessorCount - 1),
        };
        var auction = Bidding.Auction.Run(
            situation.Eventual(),
            [.. bids.Select(bid => bid.Bid)],
            policy.MigrationDistances,
            options,
            cancellation
        );
        var (arrivals, departures) = (new List<Arrival>(), new List<Departure>());
        foreach (var offers in bids.GroupBy(bid => bid.Set).Where(_ => auction.Solution.Status == SolveStatus.Feasible))
        {
            var set = offers.Key;
            if (offers.FirstOrDefault(offer => auction.Awards.ContainsKey(offer.Bid.Name)) is not { Bid: not null } won)
            {
                departures.AddRange(set.IsEmpty ? [] : [tariff.Eviction(set)]);
                continue;
            }

            var award = auction.Awards[won.Bid.Name];
            departures.AddRange(
                won.Bid.Drops.Count == 0
                    ? []
                    : set.Bound.ExceptBy(award.Select(member => member.Pod.Uid), pod => pod.Uid).Select(pod => tariff.Drop(set, pod))
            );
            departures.AddRange(
                award
                    .Where(member => member.Pod.NodeName is { } from && from != member.Node)
                    .Select(member => tariff.Move(set, member.Pod, member.Node))
            );
            if (award.Where(member => member.Pod.NodeName is null).ToList() is { Count: > 0 } arriving)
            {
                arrivals.Add(new(set, arriving, situation.GainFrom(won.Level)));
            }
        }

        return new(auction, arrivals, departures);
    }

    /// <summary>Less the sets that have changed, or come under a plan, while the solver ran.</summary>
    public Target StillTrueIn(Situation latest) =>
        new(
            Auction,
            [.. Arrivals.Where(arrival => latest.IsUnchanged(arrival.Set))],
            [.. Departures.Where(departure => latest.IsUnchanged(departure.Set))]
        );
}
