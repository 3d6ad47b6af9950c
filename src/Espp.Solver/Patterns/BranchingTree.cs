using Espp.Solver.Common;
using Espp.Solver.Simplex;
using Espp.Solver.Tuning;

namespace Espp.Solver.Patterns;

/// <summary>
/// Branches on the large services that the master places in part. Rounding such a service either way can lose a third of the value;
/// deciding it and solving again gives both a plan that rounds well and a tighter bound.
/// </summary>
internal sealed class BranchingTree
{
    private readonly PatternRelaxation relaxation;
    private readonly double precision;
    private readonly double negligible;
    private readonly PriorityQueue<Node, double> open = new();
    private double closedBound = double.NegativeInfinity;
    private Node current;

    /// <param name="bound">Of the relaxation as it stands, converged.</param>
    public BranchingTree(PatternRelaxation relaxation, double bound, double precision)
    {
        (this.relaxation, this.precision) = (relaxation, precision);
        negligible = RelaxationTuning.NegligibleShare * Math.Abs(bound);
        current = new([], bound);
        Keep(current);
    }

    public double Bound => Math.Max(closedBound, open.TryPeek(out var node, out _) ? node.Bound : double.NegativeInfinity);

    /// <summary>Whether more branching could lower the bound.</summary>
    public bool CanTighten => open.TryPeek(out var node, out _) && node.Bound > closedBound;

    /// <summary>Takes the node with the highest bound and decides up to this many services in a row, each the better way.</summary>
    /// <returns>Whether the master is left at a node that has no large service in part, and so is worth rounding.</returns>
    public bool Descend(int depth, double incumbent, WorkBudget budget)
    {
        var node = Solve(open.Dequeue(), incumbent, budget);
        for (; node.Bound > incumbent && !budget.IsSpent; depth--)
        {
            if (MostFractional() is not { } column)
            {
                closedBound = Math.Max(closedBound, node.Bound);
                return true;
            }

            if (depth == 0)
            {
                break;
            }

            var amount = relaxation.Master.AmountOf(column);
            Node without = node with { Banned = [.. node.Banned, column] };
            Node with = node with { Banned = [.. node.Banned, .. column.Set!.Columns.Where(other => other != column && !other.IsBanned)] };
            var (unlikely, likely) = amount < 0.5 ? (with, without) : (without, with);
            unlikely = Solve(unlikely, incumbent, budget);
            likely = Solve(likely, incumbent, budget);
            var isSurprise = unlikely.Bound > likely.Bound + negligible && depth > 1;
            if (isSurprise)
            {
                // The master stands at the node solved last, so it has to go back.
                Keep(likely);
                node = Solve(unlikely, incumbent, budget);
            }
            else
            {
                Keep(unlikely);
                node = likely;
            }
        }

        Keep(node);
        return false;
    }

    private void Keep(Node node) => open.Enqueue(node, -node.Bound);

    private Node Solve(Node node, double cutoff, WorkBudget budget)
    {
        if (node.Banned == current.Banned)
        {
            return node;
        }

        Array.ForEach(current.Banned, column => column.IsBanned = false);
        Array.ForEach(node.Banned, column => column.IsBanned = true);
        var bound = relaxation.Converge(precision, cutoff, budget);
        current = node with { Bound = Math.Min(node.Bound, bound) };
        return current;
    }

    private Column? MostFractional()
    {
        var (best, stake) = ((Column?)null, negligible);
        foreach (var bidders in relaxation.BidderClasses.Where(bidders => bidders.Members.Length == 1))
        {
            foreach (var column in bidders.Set.Columns.Where(column => column is { Bid: >= 0, IsBanned: false }))
            {
                var amount = relaxation.Master.AmountOf(column);
                var atStake = Math.Min(amount, 1 - amount) * column.Cost(relaxation.Duals);
                if (atStake > stake && bidders.Set.Columns.Exists(other => other != column && !other.IsBanned))
                {
                    (best, stake) = (column, atStake);
                }
            }
        }

        return best;
    }

    private sealed record Node(Column[] Banned, double Bound);
}
