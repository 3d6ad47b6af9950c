using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Espp.Solver.Simplex;

/// <summary>
/// The primal simplex method with generalised upper bounds (Dantzig and Van Slyke): maximise profit over sets of columns, subject to rows "at most".
/// Thousands of sets cost nothing in the basis, which has one position per row, so a pivot takes microseconds and re-solving after
/// new columns is nearly free. Callers derive bounds from the duals by Lagrangian relaxation, so rounding here cannot make one false.
/// </summary>
internal sealed class SetSimplex
{
    private const double SmallestPivot = 1e-8;

    private readonly double[] limits;
    private readonly double banCost;
    private readonly Column[] slacks;
    private readonly Column[] basis;
    private readonly double[] amounts;
    private readonly double[] direction;
    private readonly BasisInverse inverse;
    private readonly List<ColumnSet> falling = [];
    private int nextSet;
    private int pivotsSinceRefresh;
    private double tolerance;
    private long effort;

    /// <param name="limits">By row; not negative.</param>
    /// <param name="banCost">What a unit of a banned column loses.</param>
    public SetSimplex(double[] limits, double banCost)
    {
        // Most limits are 0. Making them tiny and unequal keeps the method from cycling.
        this.limits = [.. limits.Select((limit, row) => limit + (1e-6 * (1 + (row * 0.6180339887 % 1))))];
        this.banCost = banCost;
        slacks = [.. limits.Select((_, row) => new Column(null, 0, [row], [1]) { Position = row })];
        basis = [.. slacks];
        amounts = [.. this.limits];
        (direction, Duals) = (new double[limits.Length], new double[limits.Length]);
        inverse = new(limits.Length);
        inverse.SetToIdentity();
    }

    public List<ColumnSet> Sets { get; } = [];

    public double[] Duals { get; }

    public int Pivots { get; private set; }

    public double Value => Sets.Sum(set => set.KeyAmount * Profit(set.Key)) + basis.Sum(column => amounts[column.Position] * Profit(column));

    public ColumnSet AddSet(double size)
    {
        Sets.Add(new(size));
        return Sets[^1];
    }

    public Column Add(ColumnSet set, double profit, ReadOnlySpan<int> rows, ReadOnlySpan<double> entries, int bid = -1)
    {
        set.Columns.Add(new(set, profit, [.. rows], [.. entries]) { Bid = bid });
        tolerance = Math.Max(tolerance, 1e-11 * Math.Abs(profit));
        return set.Columns[^1];
    }

    /// <summary>Adds the column only if it would improve the current solution.</summary>
    public bool Offer(ColumnSet set, double profit, ReadOnlySpan<int> rows, ReadOnlySpan<double> entries, int bid = -1)
    {
        var (cost, keySurplus) = (Column.Cost(rows, entries, Duals), Surplus(set.Key));
        var improves = profit - cost - keySurplus > (10 * tolerance) + (1e-7 * Math.Abs(cost));
        if (improves)
        {
            Add(set, profit, rows, entries, bid);
        }

        return improves;
    }

    public double AmountOf(Column column) => column.Position switch { Column.NotBasic => 0, Column.IsKey => column.Set!.KeyAmount, var position => amounts[position] };

    /// <summary>Forgets all but the most promising of a set's unused columns.</summary>
    public void Trim(ColumnSet set, int keep)
    {
        if (set.Columns.Count > 2 * keep)
        {
            var kept = set.Columns.Skip(1).OrderByDescending(column => column.Position == Column.NotBasic ? Surplus(column) : double.MaxValue)
                .Where((column, rank) => rank < keep || column.Position != Column.NotBasic).ToList();
            set.Columns.RemoveRange(1, set.Columns.Count - 1);
            set.Columns.AddRange(kept);
        }
    }

    /// <returns>False if the budget ran out first.</returns>
    public bool Optimise(Budget budget)
    {
        ComputeDuals();
        for (var pivots = 0L; ; pivots++)
        {
            // Only rounding trouble could take this long, and any basis gives usable duals.
            var entering = ChooseEntering(out var gain) is { } column && pivots < 500L * (Sets.Count + basis.Length) ? column : null;
            if (entering is null || pivots % 16 == 0)
            {
                budget.Spend(effort);
                effort = 0;
                if (entering is null || budget.IsSpent)
                {
                    return entering is null;
                }
            }

            Pivots++;
            if (!Pivot(entering, gain) || pivotsSinceRefresh > 1000 + (10 * basis.Length))
            {
                Refresh();
            }
        }
    }

    private double Profit(Column column) => column.IsBanned ? column.Profit - banCost : column.Profit;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Surplus(Column column) => Profit(column) - column.Cost(Duals);

    /// <summary>Partial pricing: the steepest column among the slacks and the next few sets.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Column? ChooseEntering(out double gain)
    {
        Column? best = null;
        (gain, var steepest, var seen) = (0, 0.0, 0);
        for (var row = 0; row < slacks.Length; row++)
        {
            if (-Duals[row] > tolerance && slacks[row].Position == Column.NotBasic && Duals[row] * Duals[row] > steepest)
            {
                (best, gain, steepest) = (slacks[row], -Duals[row], Duals[row] * Duals[row]);
            }
        }

        var sets = CollectionsMarshal.AsSpan(Sets);
        for (var visited = 0; visited < sets.Length && (best is null || seen < 60 + (3 * basis.Length)); visited++)
        {
            var set = sets[nextSet = nextSet + 1 < sets.Length ? nextSet + 1 : 0];
            var keySurplus = Surplus(set.Key);
            var least = tolerance + (1e-9 * Math.Abs(keySurplus));
            foreach (var column in CollectionsMarshal.AsSpan(set.Columns))
            {
                if (column.Position == Column.NotBasic && Surplus(column) - keySurplus is var reduced && reduced > least
                    && reduced * reduced / (column.SquaredNorm + set.Key.SquaredNorm) is var steepness && steepness > steepest)
                {
                    (best, gain, steepest) = (column, reduced, steepness);
                }
            }

            seen += set.Columns.Count;
        }

        effort += 8L * seen;
        return best;
    }

    /// <returns>False if rounding has left no usable pivot.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Pivot(Column entering, double gain)
    {
        inverse.Transform(entering, direction);
        effort += 100 + (12L * basis.Length);
        var (leaving, step) = RatioTest(entering);
        var keyRate = leaving?.Set?.KeyRate ?? 0;
        BasisInverse.AddScaled(amounts, direction, -step);
        foreach (var set in falling)
        {
            (set.KeyAmount, set.KeyRate) = (set.KeyAmount - (step * set.KeyRate), 0);
        }

        if (leaving is null)
        {
            return false;
        }

        if (leaving.Position == Column.IsKey && !TryDemoteKey(leaving.Set!, keyRate))
        {
            // The entering column takes over its own set, and the working basis stays as it is.
            (leaving.Position, entering.Position, entering.Set!.Key, entering.Set.KeyAmount) = (Column.NotBasic, Column.IsKey, entering, step);
            return true;
        }

        var position = leaving.Position;
        effort += inverse.Pivot(position, direction) * (5L + (basis.Length / 4));
        BasisInverse.AddScaled(Duals, inverse[position], gain);
        (leaving.Position, entering.Position, basis[position], amounts[position]) = (Column.NotBasic, position, entering, step);
        pivotsSinceRefresh++;
        return true;
    }

    /// <summary>The basic column that reaches zero first. A little slack in each ratio favours large pivots.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (Column? Leaving, double Step) RatioTest(Column entering)
    {
        const double Slack = 1e-10;
        (Column? Leaving, double Step) best = (null, 0);
        var least = double.MaxValue;
        falling.Clear();
        Fall(entering.Set, 1);
        for (var position = 0; position < basis.Length; position++)
        {
            if (direction[position] != 0)
            {
                Consider(basis[position], amounts[position], direction[position]);
                Fall(basis[position].Set, -direction[position]);
            }
        }

        foreach (var set in falling)
        {
            Consider(set.Key, set.KeyAmount, set.KeyRate);
        }

        return best;

        void Fall(ColumnSet? set, double rate)
        {
            if (set is not null)
            {
                if (set.KeyRate == 0)
                {
                    falling.Add(set);
                }

                set.KeyRate += rate;
            }
        }

        void Consider(Column column, double amount, double rate)
        {
            if (rate > SmallestPivot && (Math.Max(0, amount) + Slack) / rate < least)
            {
                (least, best) = ((Math.Max(0, amount) + Slack) / rate, (column, Math.Max(0, amount) / rate));
            }
        }
    }

    /// <summary>Swaps a set's key with another of its basic columns, if it has one, so that the key can leave by an ordinary pivot.</summary>
    private bool TryDemoteKey(ColumnSet set, double keyRate)
    {
        var first = -1;
        for (var position = 0; position < basis.Length; position++)
        {
            if (basis[position].Set == set && first < 0)
            {
                first = position;
            }
            else if (basis[position].Set == set)
            {
                BasisInverse.AddScaled(inverse[first], inverse[position], 1);
            }
        }

        if (first >= 0)
        {
            inverse.Scale(first, -1);
            (set.Key, basis[first]) = (basis[first], set.Key);
            (set.KeyAmount, amounts[first]) = (amounts[first], set.KeyAmount);
            (set.Key.Position, basis[first].Position, direction[first]) = (Column.IsKey, first, keyRate);
        }

        return first >= 0;
    }

    private void ComputeDuals()
    {
        Array.Clear(Duals);
        foreach (var column in basis)
        {
            if (column.Set is { } set && Profit(column) - Profit(set.Key) is not 0 and var profit)
            {
                BasisInverse.AddScaled(Duals, inverse[column.Position], profit);
            }
        }

        effort += basis.Length * (long)basis.Length / 4;
    }

    /// <summary>Inverts the basis afresh to shed rounding errors, and starts again from nothing if it has gone bad.</summary>
    private void Refresh()
    {
        pivotsSinceRefresh = 0;
        if (!TryInvert() || !TryComputeAmounts())
        {
            foreach (var set in Sets)
            {
                set.Columns.ForEach(column => column.Position = Column.NotBasic);
                (set.Key, set.Empty.Position) = (set.Empty, Column.IsKey);
            }

            slacks.CopyTo(basis, 0);
            _ = TryInvert() && TryComputeAmounts();
        }

        ComputeDuals();
    }

    private bool TryInvert()
    {
        var columns = basis.ToArray();
        Array.Clear(basis);
        inverse.SetToIdentity();
        foreach (var column in columns.OrderBy(column => column.Set is null ? 0 : column.Rows.Length + 1))
        {
            inverse.Transform(column, direction);
            var best = Array.IndexOf(basis, null);
            for (var position = best; position < basis.Length; position++)
            {
                best = basis[position] is null && Math.Abs(direction[position]) > Math.Abs(direction[best]) ? position : best;
            }

            if (Math.Abs(direction[best]) < SmallestPivot / 100)
            {
                return false;
            }

            effort += (12L * basis.Length) + (inverse.Pivot(best, direction) * (long)basis.Length / 4);
            (basis[best], column.Position) = (column, best);
        }

        return true;
    }

    private bool TryComputeAmounts()
    {
        const double Infeasible = -1e-4;
        double[] left = [.. limits];
        foreach (var set in Sets)
        {
            set.KeyAmount = set.Size;
            for (var index = 0; index < set.Key.Rows.Length; index++)
            {
                left[set.Key.Rows[index]] -= set.Size * set.Key.Entries[index];
            }
        }

        int[] rows = [.. Enumerable.Range(0, left.Length)];
        foreach (var column in basis)
        {
            amounts[column.Position] = Column.Cost(rows, left, inverse[column.Position]);
            column.Set?.KeyAmount -= amounts[column.Position];
        }

        return Array.TrueForAll(amounts, amount => amount > Infeasible) && Sets.TrueForAll(set => set.KeyAmount > Infeasible);
    }
}
