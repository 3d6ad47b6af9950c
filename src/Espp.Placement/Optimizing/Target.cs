using Espp.Placement.Bidding;
using Espp.Placement.Objects;
using Espp.Placement.Planning;
using Espp.Placement.Sets;
using Espp.Solver;

namespace Espp.Placement.Optimizing;

/// <summary>Pending pods that the target places.</summary>
internal sealed record Arrival(PodSet Set, IReadOnlyList<(Pod Pod, string Node)> Members, double Gain);

/// <summary>Running pods that the target does not leave where they are: a whole set that is evicted, or one pod that is dropped or moved.</summary>
/// <param name="To">Null for an eviction.</param>
/// <param name="Cost">The value lost, the cost of the disruption, and the minimum gain on top.</param>
/// <param name="Margin">The part of <paramref name="Cost"/> that is the minimum gain.</param>
internal sealed record Departure(PodSet Set, IReadOnlyList<Pod> Pods, string? To, double Cost, double Margin);

/// <summary>The most valuable placement of everything, running or waiting, as its difference from the present one.</summary>
internal sealed record Target(AuctionResult Auction, IReadOnlyList<Arrival> Arrivals, IReadOnlyList<Departure> Departures)
{
    public static Target Solve(Situation situation, IReadOnlyList<Entrant> entrants, CancellationToken cancellation)
    {
        var policy = situation.Policy;
        var terms = new Terms(situation, entrants);
        var bids = entrants
            .SelectMany(entrant => entrant.Levels.Select(level => (entrant.Set, Level: level, Bid: terms.Bid(entrant, level))))
            .ToList();
        var options = new SolveOptions
        {
            TimeLimit = policy.TimeLimit * Math.Max(1, bids.Sum(bid => bid.Bid.Members.Count) / 10_000.0),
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
                departures.AddRange(set.IsEmpty ? [] : [terms.Eviction(set)]);
                continue;
            }

            var award = auction.Awards[won.Bid.Name];
            departures.AddRange(
                won.Bid.Drops.Count == 0
                    ? []
                    : set.Bound.ExceptBy(award.Select(member => member.Pod.Uid), pod => pod.Uid).Select(pod => terms.Drop(set, pod))
            );
            departures.AddRange(
                award
                    .Where(member => member.Pod.NodeName is { } from && from != member.Node)
                    .Select(member => terms.Move(set, member.Pod, member.Node))
            );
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
        bool IsUnchanged(PodSet set) =>
            latest.Cluster.Sets.GetValueOrDefault(set.Key)?.Signature == set.Signature && !latest.IsBusy(set.Key);
        return new(
            Auction,
            [.. Arrivals.Where(arrival => IsUnchanged(arrival.Set))],
            [.. Departures.Where(departure => IsUnchanged(departure.Set))]
        );
    }
}
