using Espp.Solver.Compilation;
using Espp.Solver.Tuning;

namespace Espp.Solver.Packings;

/// <summary>
/// A packing charges each move in full as it happens. How far it goes depends on the item's other moves,
/// so the difference is worked out here, when the score is read.
/// </summary>
internal sealed class DistanceRebates(Packing packing, Distances distances)
{
    private readonly HashSet<CompiledItem> changed = [];
    private readonly double[] byItem = new double[packing.Problem.Items.Length];
    private double total;

    public void Note(CompiledItem item)
    {
        if (item.MoveCost > 0)
        {
            changed.Add(item);
        }
    }

    public double Total()
    {
        foreach (var item in changed)
        {
            var moves = packing.MovesOf(item);
            var rebate = moves <= 0 ? 0 : item.MoveCost * (moves - distances.OfMoves(item, packing.HostOf.AsSpan(item.First, item.Count)));
            packing.Room.Effort += moves <= 0 ? 0 : WorkCosts.Rebate + (WorkCosts.RebatePerInstance * item.Count);
            total += rebate - byItem[item.Index];
            byItem[item.Index] = rebate;
        }

        changed.Clear();
        return total;
    }
}
