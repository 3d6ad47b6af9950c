using Espp.Placement.Bidding;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;
using Espp.Solver;

namespace Espp.Placement.Disruptions;

/// <summary>Pending pods that the solver places.</summary>
internal sealed record Arrival(PodSet Set, IReadOnlyList<PodPlacement> Members, double Gain);

/// <summary>The most valuable placement of everything, running or waiting, as its difference from the present one.</summary>
internal sealed record PlacementDiff(AuctionResult Auction, IReadOnlyList<Arrival> Arrivals, IReadOnlyList<Disruption> Disruptions)
{
    /// <param name="share">Of the policy's effort.</param>
    public static PlacementDiff Solve(SchedulingContext context, DisruptionCosts costs, double share, CancellationToken cancellation)
    {
        var policy = context.Policy.WithEffort(share);

        var bids = costs.Offers();
        var options = new SolveOptions
        {
            TimeLimit = policy.ReoptimizationTime(bids.Where(bid => !bid.IsGuaranteed).Sum(bid => bid.Bid.Members.Count)),
            WorkLimit = policy.WorkLimit,

            // One core is left to the cycle.
            Threads = policy.Threads > 0 ? policy.Threads : Math.Max(1, Environment.ProcessorCount - 1),
        };
        var auction = Bidding.Auction.Run(
            context.BesideRunningPlans(),
            [.. bids.Select(bid => bid.Bid)],
            policy.MigrationDistances,
            options,
            cancellation
        );
        var (arrivals, disruptions) = (new List<Arrival>(), new List<Disruption>());
        foreach (var offers in bids.GroupBy(bid => bid.Set).Where(_ => auction.Solution.Status == SolveStatus.Feasible))
        {
            var set = offers.Key;
            if (offers.FirstOrDefault(offer => auction.Awards.ContainsKey(offer.Bid.Name)) is not { } won)
            {
                disruptions.AddRange(set.IsEmpty ? [] : [costs.Eviction(set)]);
                continue;
            }

            var award = auction.Awards[won.Bid.Name];
            disruptions.AddRange(
                won.Bid.Drops.Count == 0
                    ? []
                    : set.Bound.ExceptBy(award.Select(member => member.Pod.Uid), pod => pod.Uid).Select(pod => costs.Drop(set, pod))
            );
            disruptions.AddRange(
                award
                    .Where(member => member.Pod.NodeName is { } from && from != member.Node)
                    .Select(member => costs.Move(set, member.Pod, member.Node))
            );
            if (award.Where(member => member.Pod.NodeName is null).ToList() is { Count: > 0 } arriving)
            {
                arrivals.Add(new(set, arriving, won.Gain));
            }
        }

        return new(auction, arrivals, disruptions);
    }

    /// <summary>Less the sets that have changed, or come under a plan, while the solver ran.</summary>
    public PlacementDiff StillTrueIn(SchedulingContext latest) =>
        new(
            Auction,
            [.. Arrivals.Where(arrival => latest.IsUnchanged(arrival.Set))],
            [.. Disruptions.Where(disruption => latest.IsUnchanged(disruption.Set))]
        );
}
