using Espp.Placement.Bidding;
using Espp.Placement.Cluster;
using Espp.Placement.Disruptions;
using Espp.Placement.Plans;
using Espp.Placement.Value;
using Espp.Solver;

namespace Espp.Placement.Previews;

/// <summary>Solves for a whole cluster with no pod protected by its youth, so that the bound and the prices hold beyond the next cycle.</summary>
internal static class ClusterBound
{
    // Prices come from a linear program, which runs first. The rest of a solve improves the placement.
    private const double ShareForPrices = 0.05;

    public static AuctionResult Of(Preview preview, CancellationToken cancellation) =>
        SolvedAlready(preview) ?? Solve(preview.After, preview.After.ShareForWholeSolve, cancellation);

    /// <summary>A solution that is good only for its dual prices.</summary>
    public static Solution Prices(Preview preview, CancellationToken cancellation)
    {
        var quick = SolvedAlready(preview) ?? Solve(preview.After, ShareForPrices, cancellation);
        return (quick.Solution.Prices.Count > 0 ? quick : Of(preview, cancellation)).Solution;
    }

    public static Problem ProblemOf(SchedulingContext context, CancellationToken cancellation) =>
        Solve(context, share: 0, cancellation).Problem;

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

    /// <summary>The optimizer's own solve, where that was of the same problem.</summary>
    private static AuctionResult? SolvedAlready(Preview preview)
    {
        var after = preview.After;
        var isSame =
            preview.Optimization.Plans.Count == 0
            && !after.Cluster.Queues.HasQueues
            && !after.Cluster.Sets.Values.SelectMany(set => set.Bound).Any(pod => Protections.IsYoung(pod, after));
        return isSame ? preview.Optimization.Auction : null;
    }

    private static AuctionResult Solve(SchedulingContext context, double share, CancellationToken cancellation)
    {
        var settled = context.Under(context.Policy with { MinRunTime = TimeSpan.Zero });
        var eligibility = new DisruptionEligibility(settled) { IsWithinQueues = true };
        return PlacementDiff.Solve(settled, new(settled, eligibility, Candidate.All(settled, eligibility)), share, cancellation).Auction;
    }
}
