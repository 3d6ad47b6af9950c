using Espp.Placement.Bidding;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Plans;

/// <summary>One of a set's bids.</summary>
/// <param name="Gain">What its arriving pods add to the set's worth.</param>
internal sealed record Offer(PodSet Set, Bid Bid, double Gain)
{
    public bool IsGuaranteed { get; init; }

    public IEnumerable<Pod> Arriving => Bid.Members.Select(member => member.Pod).Where(pod => pod.NodeName is null);
}

/// <summary>
/// Puts guarantees into the problem. An offer that stays within one gets a twin, which counts against what is left of that guarantee
/// and has a bonus above all prices. The solver thus serves the most valuable guaranteed work first, and then the most valuable of the rest.
/// </summary>
internal static class GuaranteedOffers
{
    // Bonuses follow the offers' gains, but within this range, which the solver's arithmetic can resolve.
    private const double LeastShareOfBestGain = 1e-3;

    /// <param name="counts">Whether a queue's guarantee goes into the problem.</param>
    /// <returns>The offers, and their twins.</returns>
    public static List<Offer> Add(List<Offer> offers, QueueBalance balance, SchedulingContext context, Func<QueueNode, bool> counts)
    {
        var entitled = offers
            .Where(offer => offer is { Set.Queue: not null, Gain: > 0 })
            .Select(offer => (Offer: offer, Queue: balance.Guarantor(offer.Set, offer.Arriving)!))
            .Where(claim => claim.Queue is not null && counts(claim.Queue))
            .ToList();
        if (entitled.Count == 0)
        {
            return offers;
        }

        var least = LeastShareOfBestGain * entitled.Max(claim => claim.Offer.Gain);
        double WeightOf(Offer offer) => Math.Max(least, offer.Gain);
        var scale = 2 * Stakes(offers, context) / entitled.Min(claim => WeightOf(claim.Offer));
        var quotas = entitled
            .Select(claim => claim.Queue)
            .DistinctBy(queue => queue.Name)
            .ToDictionary(
                queue => queue.Name,
                queue => new BidQuota($"guarantee/{queue.Name}", queue.Guarantee.Less(balance.Kept(queue.Account)))
            );
        var twins = entitled.Select(claim => Twin(claim.Offer, quotas[claim.Queue.Name], scale * WeightOf(claim.Offer)));
        var twinned = entitled.Select(claim => claim.Offer.Set).ToHashSet();
        return [.. offers.Concat(twins).Select(offer => twinned.Contains(offer.Set) ? InGroup(offer) : offer)];
    }

    /// <summary>The guarantees of the offers that lost, and that their queues would still be guaranteed beside the winners.</summary>
    public static IEnumerable<string> Unmet(List<Offer> offers, List<Offer> winners, QueueBalance balance)
    {
        var won = winners.Where(offer => offer.Set.Queue is not null).ToDictionary(offer => offer.Set);
        var after = won.Values.Aggregate(balance, (sum, offer) => sum.With(offer.Set, offer.Arriving));
        return from offer in offers
               where offer.Set.Queue is not null && offer.Gain > (won.GetValueOrDefault(offer.Set)?.Gain ?? 0)
               where after.Guarantor(offer.Set, offer.Arriving.Except(won.GetValueOrDefault(offer.Set)?.Arriving ?? [])) is not null
               select balance.Guarantor(offer.Set, offer.Arriving)?.Name into queue
               where queue is not null
               select queue;
    }

    /// <summary>Makes it one of its set's alternatives.</summary>
    public static Offer InGroup(Offer offer) => offer with { Bid = offer.Bid with { Group = offer.Set.Key.ToString() } };

    /// <summary>All that prices could win or lose in this auction.</summary>
    private static double Stakes(List<Offer> offers, SchedulingContext context) =>
        offers.Sum(offer => offer.Bid.Value + Math.Abs(offer.Bid.Penalty))
        + context.Cluster.Nodes.Values.Sum(load => load.Node.OpeningCost);

    private static Offer Twin(Offer offer, BidQuota guarantee, double bonus) =>
        offer with
        {
            IsGuaranteed = true,
            Bid = offer.Bid.WithBonus(bonus) with
            {
                Name = $"{offer.Bid.Name}@guaranteed",
                Charges = [.. offer.Bid.Charges, (guarantee, Resources.Of(offer.Arriving))],
            },
        };
}
