using System.Runtime.CompilerServices;
using Espp.Solver.Tuning;

namespace Espp.Solver.Simplex;

/// <summary>The basic columns of a <see cref="GubSimplex"/>: each set's key, and one more column for each row.</summary>
internal sealed class GubBasis
{
    private const double SmallestPivot = 1e-8;

    private readonly double[] limits;
    private readonly List<GubSet> sets;
    private readonly Column[] basis;
    private readonly double[] amounts;
    private readonly double[] direction;
    private readonly BasisInverse inverse;
    private readonly List<GubSet> falling = [];
    private int pivotsSinceRefresh;

    public GubBasis(double[] limits, List<GubSet> sets)
    {
        // Most limits are 0. Making them tiny and unequal keeps the method from cycling.
        this.limits = [.. limits.Select((limit, row) => limit + (1e-6 * (1 + (row * 0.6180339887 % 1))))];
        this.sets = sets;
        Slacks = [.. limits.Select((_, row) => new Column(null, 0, [row], [1]) { Position = row })];
        (basis, amounts, direction, inverse) = ([.. Slacks], [.. this.limits], new double[limits.Length], new(limits.Length));
        inverse.SetToIdentity();
    }

    /// <summary>By row.</summary>
    public Column[] Slacks { get; }

    /// <summary>Those that are not keys.</summary>
    public IEnumerable<Column> Columns => basis;

    /// <summary>Estimated nanoseconds of work not yet charged.</summary>
    public long Effort { get; set; }

    public bool IsStale =>
        pivotsSinceRefresh > RelaxationTuning.PivotsPerRefresh + (RelaxationTuning.PivotsPerRefreshPerRow * basis.Length);

    public double AmountOf(Column column) =>
        column.Position switch
        {
            Column.NotBasic => 0,
            Column.IsKey => column.Set!.KeyAmount,
            var position => amounts[position],
        };

    public void ComputeDuals(Func<Column, double> profitOf, double[] duals)
    {
        Array.Clear(duals);
        foreach (var column in basis)
        {
            var profit = column.Set is { } set ? profitOf(column) - profitOf(set.Key) : 0;
            if (profit != 0)
            {
                BasisInverse.AddScaled(duals, inverse[column.Position], profit);
            }
        }

        Effort += basis.Length * (long)basis.Length / WorkCosts.RowEntriesPerNanosecond;
    }

    /// <summary>Brings a column in, and updates the duals for its reduced cost.</summary>
    /// <returns>False if rounding has left no usable pivot.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Pivot(Column entering, double gain, double[] duals)
    {
        inverse.Transform(entering, direction);
        Effort += WorkCosts.Pivot + (WorkCosts.TransformPerRow * basis.Length);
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

        if (leaving.Position == Column.IsKey)
        {
            var isDemoted = TryDemoteKey(leaving.Set!, keyRate);
            if (!isDemoted)
            {
                // The entering column becomes its set's key, and the working basis stays as it is.
                leaving.Position = Column.NotBasic;
                entering.Position = Column.IsKey;
                (entering.Set!.Key, entering.Set.KeyAmount) = (entering, step);
                return true;
            }
        }

        var position = leaving.Position;
        var changedRows = inverse.Pivot(position, direction);
        Effort += changedRows * (WorkCosts.UpdateRow + (basis.Length / WorkCosts.RowEntriesPerNanosecond));
        BasisInverse.AddScaled(duals, inverse[position], gain);
        leaving.Position = Column.NotBasic;
        entering.Position = position;
        (basis[position], amounts[position]) = (entering, step);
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

        void Fall(GubSet? set, double rate)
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

    /// <summary>
    /// Swaps a set's key with another of its basic columns, if it has one, so that the key can leave by an ordinary pivot.
    /// </summary>
    private bool TryDemoteKey(GubSet set, double keyRate)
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

    /// <summary>Inverts the basis afresh to shed rounding errors, and starts again from nothing if it has gone bad.</summary>
    public void Refresh()
    {
        pivotsSinceRefresh = 0;
        if (!TryRefactorise())
        {
            foreach (var set in sets)
            {
                set.Columns.ForEach(column => column.Position = Column.NotBasic);
                (set.Key, set.Empty.Position) = (set.Empty, Column.IsKey);
            }

            Slacks.CopyTo(basis, 0);
            TryRefactorise();
        }
    }

    private bool TryRefactorise()
    {
        if (!TryInvert())
        {
            return false;
        }

        return TryComputeAmounts();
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

            var changedRows = inverse.Pivot(best, direction);
            Effort += WorkCosts.TransformPerRow * basis.Length;
            Effort += changedRows * (long)basis.Length / WorkCosts.RowEntriesPerNanosecond;
            (basis[best], column.Position) = (column, best);
        }

        return true;
    }

    private bool TryComputeAmounts()
    {
        const double Infeasible = -1e-4;
        double[] left = [.. limits];
        foreach (var set in sets)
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

        return Array.TrueForAll(amounts, amount => amount > Infeasible) && sets.TrueForAll(set => set.KeyAmount > Infeasible);
    }
}
