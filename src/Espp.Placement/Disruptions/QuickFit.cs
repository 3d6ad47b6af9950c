using Espp.Placement.Bidding;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Sets;
using Espp.Solver;

namespace Espp.Placement.Disruptions;

internal static class QuickFit
{
    /// <summary>Nodes for one set's pending pods in the free room, found greedily; null if that finds none.</summary>
    /// <param name="gain">What placing them is worth, against any opening costs.</param>
    public static IReadOnlyList<PodPlacement>? Of(
        PodSet set,
        IReadOnlyList<Pod> pods,
        double gain,
        ClusterState state,
        CancellationToken cancellation
    )
    {
        var bid = new Bid
        {
            Name = set.Key.ToString(),
            Members = [.. pods.Select(pod => new BidMember(pod, gain / pods.Count))],
            Rules = set.Rules,
            FixedPodNodes = set.BoundNodes,
        };
        return Auction.Run(state, [bid], [], new() { Method = SolveMethod.Greedy }, cancellation).Awards.GetValueOrDefault(bid.Name);
    }
}
