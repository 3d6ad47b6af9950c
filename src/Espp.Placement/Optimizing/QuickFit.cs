using Espp.Placement.Bidding;
using Espp.Placement.Fit;
using Espp.Placement.Objects;
using Espp.Placement.Sets;
using Espp.Solver;

namespace Espp.Placement.Optimizing;

internal static class QuickFit
{
    /// <summary>Nodes for one set's pending pods in a layout's free room, found greedily; null if that finds none.</summary>
    /// <param name="gain">What placing them is worth, against any opening costs.</param>
    public static IReadOnlyList<(Pod Pod, string Node)>? Of(
        PodSet set,
        IReadOnlyList<Pod> pods,
        double gain,
        Layout layout,
        CancellationToken cancellation
    )
    {
        var bid = new Bid
        {
            Name = set.Key.ToString(),
            Members = [.. pods.Select(pod => new BidMember(pod, gain / pods.Count))],
            Rules = set.Rules,
            Settled = set.BoundNodes,
        };
        return Auction.Run(layout, [bid], [], new() { Method = SolveMethod.Greedy }, cancellation).Awards.GetValueOrDefault(bid.Name);
    }
}
