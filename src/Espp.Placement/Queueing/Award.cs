using Espp.Placement.Bidding;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Scoring;
using Espp.Placement.Sets;

namespace Espp.Placement.Queueing;

/// <summary>A winning bid, with a node for each of its pods.</summary>
internal sealed record Award(PodSet Set, Bid Bid, double Gain, IReadOnlyList<NodeChoice> Choices)
{
    public static Award Of(PodSet set, Bid bid, double gain, IReadOnlyList<PodPlacement> members)
    {
        List<string> peers = [.. bid.FixedPodNodes, .. members.Select(member => member.Node)];
        return new(set, bid, gain, [.. members.Select(member => new NodeChoice(member.Pod, bid.Rules, peers) { Node = member.Node })]);
    }

    /// <summary>Adds each award that passes the filters. One may need another's pods in place first, hence the passes.</summary>
    /// <returns>Those that were added, in that order.</returns>
    public static List<Award> AddAll(ClusterState state, IReadOnlyList<Award> awards)
    {
        var (added, waiting) = (new List<Award>(), awards.ToList());
        while (true)
        {
            List<Award> refused = [];
            foreach (var award in waiting)
            {
                var members = award.Choices.Select(choice => choice.Placement);
                var failure = state.TryAddAll([.. members], award.Bid.Rules, award.Bid.FixedPodNodes);
                (failure is null ? added : refused).Add(award);
            }

            if (refused.Count == waiting.Count)
            {
                return added;
            }

            waiting = refused;
        }
    }
}
