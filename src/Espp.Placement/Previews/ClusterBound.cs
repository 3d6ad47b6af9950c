using Espp.Placement.Bidding;
using Espp.Placement.Cluster;
using Espp.Placement.Disruptions;
using Espp.Placement.Plans;
using Espp.Placement.Value;

namespace Espp.Placement.Previews;

/// <summary>Solves for a whole cluster with no pod protected by its youth, so that the bound and the prices hold beyond the next cycle.</summary>
internal static class ClusterBound
{
    public static AuctionResult Of(SchedulingContext context, CancellationToken cancellation)
    {
        var settled = new SchedulingContext(context.Cluster, context.Policy with { MinRunTime = TimeSpan.Zero }, context.Now)
        {
            RepairTimers = context.RepairTimers,
        };
        return PlacementDiff.Solve(settled, new(settled, new DisruptionEligibility(settled) { IsWithinQueues = true }), cancellation).Auction;
    }

    public static double Revenue(ClusterSnapshot cluster) =>
        cluster.Sets.Values.Where(set => !set.IsForeign).OrderBy(set => set.Key).Sum(Valuation.Revenue);

    /// <summary>The most that any change could add to the present placement, after the costs of its evictions and moves.</summary>
    public static double Headroom(AuctionResult auction)
    {
        var running = auction
            .Problem.Services.Where(service => service.Items.All(item => item.RunningOn.Count == item.Count))
            .SelectMany(service => service.Items)
            .ToList();
        var inUse = running.SelectMany(item => item.RunningOn).ToHashSet();
        var present =
            running.Sum(item => item.Value * item.Count)
            - auction.Problem.Hosts.Where(host => inUse.Contains(host.Name)).Sum(host => host.OpeningCost);
        return Math.Max(0, auction.Solution.Bound - present);
    }
}
