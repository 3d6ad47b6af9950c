using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Espp.Solver.Common;
using Espp.Solver.Tuning;

namespace Espp.Solver.Simplex;

/// <summary>
/// The primal simplex method with generalised upper bounds (Dantzig and Van Slyke): maximise profit over sets of columns, subject to rows
/// "at most". Thousands of sets cost nothing in the basis, which has one position per row, so a pivot takes microseconds and re-solving
/// after new columns is nearly free. Callers derive bounds from the duals by Lagrangian relaxation, so rounding here cannot make one false.
/// </summary>
internal sealed class GubSimplex
{
    private readonly GubBasis basis;
    private readonly double banCost;
    private int nextSet;
    private double tolerance;

    /// <param name="limits">By row; not negative.</param>
    /// <param name="banCost">What a unit of a banned column loses.</param>
    public GubSimplex(double[] limits, double banCost)
    {
        (basis, this.banCost, Duals) = (new(limits, Sets), banCost, new double[limits.Length]);
    }

    public List<GubSet> Sets { get; } = [];

    public double[] Duals { get; }

    public int Pivots { get; private set; }

    public double Value =>
        Sets.Sum(set => set.KeyAmount * Profit(set.Key)) + basis.Columns.Sum(column => AmountOf(column) * Profit(column));

    public GubSet AddSet(double size)
    {
        Sets.Add(new(size));
        return Sets[^1];
    }

    public Column Add(GubSet set, double profit, ReadOnlySpan<int> rows, ReadOnlySpan<double> entries, int bid = -1)
    {
        set.Columns.Add(new(set, profit, [.. rows], [.. entries]) { Bid = bid });
        tolerance = Math.Max(tolerance, 1e-11 * Math.Abs(profit));
        return set.Columns[^1];
    }

    /// <summary>Adds the column only if it would improve the current solution.</summary>
    public bool PriceIn(GubSet set, double profit, ReadOnlySpan<int> rows, ReadOnlySpan<double> entries, int bid = -1)
    {
        var (cost, keyReducedCost) = (Column.Cost(rows, entries, Duals), ReducedCost(set.Key));
        var improves = profit - cost - keyReducedCost > (10 * tolerance) + (1e-7 * Math.Abs(cost));
        if (improves)
        {
            Add(set, profit, rows, entries, bid);
        }

        return improves;
    }

    public double AmountOf(Column column) => basis.AmountOf(column);

    /// <summary>Forgets all but the most promising of a set's unused columns.</summary>
    public void Trim(GubSet set, int keep)
    {
        if (set.Columns.Count > 2 * keep)
        {
            var kept = set
                .Columns.Skip(1)
                .OrderByDescending(column => column.Position == Column.NotBasic ? ReducedCost(column) : double.MaxValue)
                .Where((column, rank) => rank < keep || column.Position != Column.NotBasic)
                .ToList();
            set.Columns.RemoveRange(1, set.Columns.Count - 1);
            set.Columns.AddRange(kept);
        }
    }

    /// <returns>False if the budget ran out first.</returns>
    public bool Optimise(WorkBudget budget)
    {
        ComputeDuals();
        for (var pivots = 0L; ; pivots++)
        {
            var entering = ChooseEntering(out var gain);

            // Only rounding trouble could take this many pivots. Stopping is safe, since any basis gives usable duals.
            var isStuck = pivots >= RelaxationTuning.MostPivotsPerRowOrSet * (Sets.Count + Duals.Length);
            if (entering is null || isStuck)
            {
                Charge(budget);
                return true;
            }

            if (pivots % RelaxationTuning.PivotsPerBudgetCheck == 0)
            {
                Charge(budget);
                if (budget.IsSpent)
                {
                    return false;
                }
            }

            Pivots++;
            var hasPivoted = basis.Pivot(entering, gain, Duals);
            if (!hasPivoted || basis.IsStale)
            {
                basis.Refresh();
                ComputeDuals();
            }
        }
    }

    private void Charge(WorkBudget budget)
    {
        budget.Spend(basis.Effort);
        basis.Effort = 0;
    }

    private double Profit(Column column) => column.IsBanned ? column.Profit - banCost : column.Profit;

    /// <summary>
    /// At the rows' duals alone. The set's own dual is this figure for its key, so a column improves if it beats the key.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double ReducedCost(Column column) => Profit(column) - column.Cost(Duals);

    /// <summary>Partial pricing: the steepest column among the slacks and the next few sets.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Column? ChooseEntering(out double gain)
    {
        Column? best = null;
        (gain, var steepest, var seen) = (0, 0.0, 0);
        for (var row = 0; row < Duals.Length; row++)
        {
            if (-Duals[row] > tolerance && basis.Slacks[row].Position == Column.NotBasic && Duals[row] * Duals[row] > steepest)
            {
                (best, gain, steepest) = (basis.Slacks[row], -Duals[row], Duals[row] * Duals[row]);
            }
        }

        var enough = RelaxationTuning.PartialPricingColumns + (RelaxationTuning.PartialPricingColumnsPerRow * Duals.Length);
        var sets = CollectionsMarshal.AsSpan(Sets);
        for (var visited = 0; visited < sets.Length && (best is null || seen < enough); visited++)
        {
            nextSet = nextSet + 1 < sets.Length ? nextSet + 1 : 0;
            var set = sets[nextSet];
            var keyReducedCost = ReducedCost(set.Key);
            var least = tolerance + (1e-9 * Math.Abs(keyReducedCost));
            foreach (var column in CollectionsMarshal.AsSpan(set.Columns))
            {
                if (column.Position != Column.NotBasic)
                {
                    continue;
                }

                var columnGain = ReducedCost(column) - keyReducedCost;
                if (columnGain > least)
                {
                    var steepness = columnGain * columnGain / (column.SquaredNorm + set.Key.SquaredNorm);
                    if (steepness > steepest)
                    {
                        (best, gain, steepest) = (column, columnGain, steepness);
                    }
                }
            }

            seen += set.Columns.Count;
        }

        basis.Effort += WorkCosts.PriceColumn * seen;
        return best;
    }

    private void ComputeDuals() => basis.ComputeDuals(Profit, Duals);
}
