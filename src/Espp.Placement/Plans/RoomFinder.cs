using Espp.Placement.Bidding;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Plans;

/// <summary>Chooses the nodes on which room is held for pods that cannot be bound yet.</summary>
internal static class RoomFinder
{
    private const long SolverWork = 20;

    /// <summary>Room for several sets' pods. The solver packed them when they were admitted, so it is asked again if first fit leaves some out.</summary>
    /// <returns>For each set, its pods that found room.</returns>
    public static List<List<PodPlacement>> ForAll(List<(PodSet Set, List<Pod> Pods)> wanted, ClusterState now, ClusterState later)
    {
        var greedy = TakeAll(wanted, now, later.Fork(), new Dictionary<string, IReadOnlyList<PodPlacement>>());
        var found = greedy.Sum(rooms => rooms.Count);
        if (found == wanted.Sum(each => each.Pods.Count))
        {
            return greedy;
        }

        var bids = wanted
            .Where(each => each.Pods.Count > 0)
            .Select(each => new Bid
            {
                Name = each.Set.Key.ToString(),
                Members = [.. each.Pods.Select(pod => new BidMember(pod, Valuation.PodValue(each.Set, pod)))],
                Rules = each.Set.Rules,
                FixedPodNodes = each.Set.BoundNodes,
            });
        var awards = Auction.Run(later, [.. bids], [], new() { WorkLimit = SolverWork, Threads = 1 }).Awards;
        var solved = TakeAll(wanted, now, later.Fork(), awards);
        return solved.Sum(rooms => rooms.Count) > found ? solved : greedy;
    }

    /// <summary>For each pod, of the nodes where it will fit, the one that lacks least now. Real pods go first, and then the largest.</summary>
    /// <param name="later">The pods that find room are added to it.</param>
    public static List<PodPlacement> Take(PodSet set, IEnumerable<Pod> pods, ClusterState now, ClusterState later)
    {
        var rooms = new List<PodPlacement>();
        var peers = set.BoundNodes.ToList();
        var kinds = pods.GroupBy(pod => (pod.IsPlaceholder, pod.Requests));
        foreach (var alike in kinds.OrderBy(alike => alike.Key.IsPlaceholder).ThenByDescending(alike => Valuation.Size(alike.Take(1))))
        {
            var nearest = now.Snapshot.Nodes.Keys.OrderBy(node => Shortfall(alike.Key.Requests, now.Free(node))).ToList();
            foreach (var pod in alike)
            {
                if (nearest.Find(node => later.Check(pod, node, set.Rules, peers) is null) is not { } node)
                {
                    break;
                }

                later.Add(pod, node);
                peers.Add(node);
                rooms.Add(new(pod, node));
            }
        }

        return rooms;
    }

    /// <summary>The sets with an award keep it, and the others take what they can of the rest.</summary>
    private static List<List<PodPlacement>> TakeAll(
        List<(PodSet Set, List<Pod> Pods)> wanted,
        ClusterState now,
        ClusterState later,
        IReadOnlyDictionary<string, IReadOnlyList<PodPlacement>> awards
    )
    {
        foreach (var (pod, node) in awards.Values.SelectMany(award => award))
        {
            later.Add(pod, node);
        }

        List<List<PodPlacement>> found = [];
        foreach (var (set, pods) in wanted)
        {
            found.Add(awards.TryGetValue(set.Key.ToString(), out var award) ? [.. award] : Take(set, pods, now, later));
        }

        return found;
    }

    private static double Shortfall(Resources wanted, Resources free) =>
        wanted.Sum(amount => Math.Max(0, 1 - ((double)free[amount.Key] / amount.Value)));
}
