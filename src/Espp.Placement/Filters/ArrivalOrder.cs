using Espp.Placement.Objects;

namespace Espp.Placement.Filters;

/// <summary>
/// Finds an order in which pods pass the filters on their given nodes. Adding whichever passes is enough for one affinity or
/// one spread constraint. Several can lead it into a dead end, so a few other orders are tried, always the same ones.
/// </summary>
internal static class ArrivalOrder
{
    private const int Attempts = 24;

    public static FilterFailure? AddAll(ClusterState state, IReadOnlyList<PodPlacement> members)
    {
        var order = members.ToArray();
        var failure = TryInOrder(state, order);
        if (
            failure is null
            || order.Length == 1
            || !order.Any(member => member.Pod.Constraints.Affinity.Count + member.Pod.Constraints.Spreads.Count > 0)
        )
        {
            return failure;
        }

        var random = new Random(1);
        for (var attempt = 1; attempt < Attempts; attempt++)
        {
            random.Shuffle(order);
            if (TryInOrder(state, order) is null)
            {
                return null;
            }
        }

        return failure;
    }

    private static FilterFailure? TryInOrder(ClusterState state, PodPlacement[] order)
    {
        var waiting = new Queue<PodPlacement>(order);
        var added = new Stack<PodPlacement>();
        for (var refusedInARow = 0; waiting.TryDequeue(out var member);)
        {
            if (state.Check(member.Pod, member.Node) is not { } failure)
            {
                state.Add(member.Pod, member.Node);
                added.Push(member);
                refusedInARow = 0;
            }
            else if (failure.Constraint is Constraint.PodAffinity or Constraint.TopologySpread && refusedInARow < waiting.Count)
            {
                refusedInARow++;
                waiting.Enqueue(member);
            }
            else
            {
                foreach (var (pod, node) in added)
                {
                    state.Remove(pod, node);
                }

                return failure;
            }
        }

        return null;
    }
}
