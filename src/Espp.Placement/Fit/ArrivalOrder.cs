using Espp.Placement.Objects;

namespace Espp.Placement.Fit;

/// <summary>
/// Finds an order in which pods pass the filters on their given nodes. Adding whichever passes is enough for one affinity or
/// one spread constraint. Several can lead it into a dead end, so a few other orders are tried, always the same ones.
/// </summary>
internal static class ArrivalOrder
{
    private const int Attempts = 24;

    public static Refusal? AddAll(Layout layout, IReadOnlyList<(Pod Pod, string Node)> members)
    {
        var order = members.ToArray();
        var refusal = TryInOrder(layout, order);
        if (
            refusal is null
            || order.Length == 1
            || !order.Any(member => member.Pod.Constraints.Affinity.Count + member.Pod.Constraints.Spreads.Count > 0)
        )
        {
            return refusal;
        }

        var random = new Random(1);
        for (var attempt = 1; attempt < Attempts; attempt++)
        {
            random.Shuffle(order);
            if (TryInOrder(layout, order) is null)
            {
                return null;
            }
        }

        return refusal;
    }

    private static Refusal? TryInOrder(Layout layout, (Pod Pod, string Node)[] order)
    {
        var waiting = new Queue<(Pod Pod, string Node)>(order);
        var added = new Stack<(Pod Pod, string Node)>();
        for (var refusedInARow = 0; waiting.TryDequeue(out var member);)
        {
            if (layout.Check(member.Pod, member.Node) is not { } refusal)
            {
                layout.Add(member.Pod, member.Node);
                added.Push(member);
                refusedInARow = 0;
            }
            else if (refusal.Constraint is Constraint.PodAffinity or Constraint.TopologySpread && ++refusedInARow <= waiting.Count)
            {
                waiting.Enqueue(member);
            }
            else
            {
                foreach (var (pod, node) in added)
                {
                    layout.Remove(pod, node);
                }

                return refusal;
            }
        }

        return null;
    }
}
