using Espp.Placement.Bidding;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Disruptions;

/// <summary>
/// Keeps the solver from taking more of a queue than it borrows. A quota counts only winning bids, so each of that queue's sets
/// must win one, and gets a further bid that stands for its eviction.
/// </summary>
/// <param name="isOpen">Whether a queue's guarantee is left to the check of each decision.</param>
internal sealed class GuaranteeFloors(SchedulingContext context, Func<QueueNode, bool> isOpen)
{
    public List<Offer> AddTo(List<Offer> offers)
    {
        if (!context.Cluster.Queues.HasQueues)
        {
            return offers;
        }

        var bySet = offers.GroupBy(offer => offer.Set).ToList();
        var floors = bySet
            .Where(ofSet => !ofSet.Key.IsEmpty)
            .SelectMany(ofSet => Guaranteed(ofSet.Key), (ofSet, queue) => (Queue: queue, Most: MostGivenUp(ofSet)))
            .GroupBy(loss => loss.Queue, loss => loss.Most)
            .Select(losses => (losses.Key.Name, Spare: context.QueueBalance.Spare(losses.Key), Most: Resources.Sum(losses)))
            .Where(queue => queue.Spare.Any(spare => queue.Most[spare.Key] > spare.Value))
            .ToDictionary(queue => queue.Name, queue => new BidQuota($"borrowed/{queue.Name}", queue.Spare));
        return
        [
            .. bySet.SelectMany(ofSet =>
                Charged([.. ofSet], [.. Guaranteed(ofSet.Key).Select(queue => floors.GetValueOrDefault(queue.Name)).OfType<BidQuota>()])
            ),
        ];
    }

    /// <summary>A running set's first offer is to stay as it is.</summary>
    private static bool MayBeEvicted(IEnumerable<Offer> offers) => offers.First() is { Set.IsEmpty: false, Bid.Required: false };

    private static Resources MostGivenUp(IGrouping<PodSet, Offer> offers) =>
        Resources.Of(MayBeEvicted(offers) ? offers.Key.Bound : offers.Select(offer => offer.Bid.Drops).MaxBy(drops => drops.Count)!);

    private static IEnumerable<Offer> Charged(List<Offer> offers, List<BidQuota> floors)
    {
        var set = offers[0].Set;
        if (floors.Count == 0 || set.IsEmpty)
        {
            return offers;
        }

        Bid Giving(Bid bid, IEnumerable<Pod> pods) => bid with { Charges = [.. floors.Select(floor => (floor, Resources.Of(pods)))] };
        var charged = offers.Select(offer => offer.Bid.Drops.Count == 0 ? offer : offer with { Bid = Giving(offer.Bid, offer.Bid.Drops) });
        if (!MayBeEvicted(offers))
        {
            return charged;
        }

        // Leaving is worth nothing, so what it would cost is added to every way of staying.
        var cost = Math.Max(0, offers[0].Bid.Penalty);
        var staying = charged.Select(
            (offer, index) => offer with { Bid = offer.Bid.WithBonus(cost) with { Penalty = 0, Required = index == 0 } }
        );
        var leaving = Giving(new() { Name = $"{set.Key}@evicted", Members = [], Bonus = cost }, set.Bound);
        return staying.Append(new(set, leaving, Gain: 0)).Select(GuaranteedOffers.InGroup);
    }

    private IEnumerable<QueueNode> Guaranteed(PodSet set) =>
        context.Cluster.Queues.Tree.PathOf(set.Queue).Where(queue => queue.Guarantee.Count > 0 && !isOpen(queue));
}
