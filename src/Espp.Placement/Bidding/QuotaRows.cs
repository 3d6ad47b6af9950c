using Espp.Placement.Objects;
using Espp.Solver;

namespace Espp.Placement.Bidding;

/// <summary>Turns the bids' quotas into the solver's. Those that could never be exceeded are left out, since each slows it down.</summary>
internal static class QuotaRows
{
    public static List<Quota> Of(IReadOnlyList<Bid> bids)
    {
        var bySize = bids.SelectMany(bid => bid.Quotas, (bid, quota) => (bid, quota)).GroupBy(pair => pair.quota, pair => pair.bid);
        var byCharge = bids.SelectMany(bid => bid.Charges, (bid, charge) => (bid, charge))
            .GroupBy(pair => pair.charge.Quota, pair => (pair.bid.Name, pair.charge.Amounts));
        return [.. bySize.Select(BySize).Concat(byCharge.Select(ByCharge)).Where(quota => quota.Limit.Count > 0)];
    }

    /// <summary>A quota that was lowered admits nothing more, but evicts nothing either.</summary>
    private static Quota BySize(IGrouping<BidQuota, Bid> bids)
    {
        var pods = bids.SelectMany(bid => bid.Members).Select(member => member.Pod).DistinctBy(pod => pod.Uid).ToList();
        var (running, all) = (Resources.Of(pods.Where(pod => pod.NodeName is not null)), Resources.Of(pods));
        var limits = bids.Key.Room.Select(room => KeyValuePair.Create(room.Key, Math.Max(room.Value, running[room.Key])));
        return new(bids.Key.Name, [.. bids.Select(bid => bid.Name)], limits.Where(limit => limit.Value < all[limit.Key]).ToDictionary())
        {
            // Claims may take more than the least, which is all that their sizes hold.
            Charges = bids.Where(bid => bid.Members.Any(member => member.Pod.Devices is not null))
                .ToDictionary(
                    bid => bid.Name,
                    IReadOnlyDictionary<string, long> (bid) => Resources.Of(bid.Members.Select(member => member.Pod).Except(bid.Drops))
                ),
        };
    }

    private static Quota ByCharge(IGrouping<BidQuota, (string Name, Resources Amounts)> bids)
    {
        var all = Resources.Sum(bids.Select(bid => bid.Amounts));
        return new(bids.Key.Name, [], bids.Key.Room.Where(room => room.Value < all[room.Key]).ToDictionary())
        {
            Charges = bids.ToDictionary(bid => bid.Name, IReadOnlyDictionary<string, long> (bid) => bid.Amounts),
        };
    }
}
