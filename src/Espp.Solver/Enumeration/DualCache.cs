using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Espp.Solver.Common;
using Espp.Solver.Simplex;
using Espp.Solver.Tuning;

namespace Espp.Solver.Enumeration;

/// <summary>
/// The latest few dual solutions of a <see cref="ChoiceTable"/>. Each gives a true bound at every node of the search,
/// and the lowest of them comes close to the node's own linear program for a few vector operations.
/// </summary>
internal sealed class DualCache
{
    private const int Size = 16;

    private readonly ChoiceTable table;
    private readonly double banCost;
    private readonly double[] units;
    private readonly double[] prices;
    private readonly double[][][] entries;

    /// <summary>By level, then choice and solution: its reduced cost, plus the best reduced cost of every later level.</summary>
    private readonly double[][] outlooks;
    private int learnt;

    public DualCache(ChoiceTable table, double magnitude)
    {
        (this.table, banCost) = (table, (4 * magnitude) + 1e-9);
        units = [.. table.Limits.Select(limit => Math.Max(1.0, limit))];
        prices = new double[Size * units.Length];
        entries = Array.ConvertAll(table.Levels, choices =>
            Array.ConvertAll(choices, choice => choice.Rows.Zip(choice.Amounts, (row, amount) => amount / units[row]).ToArray())
        );
        outlooks = Array.ConvertAll(table.Levels, choices => new double[Size * choices.Length]);
        Array.ForEach(outlooks, outlook => Array.Fill(outlook, double.MaxValue / 4));
    }

    /// <summary>Solves the linear program of a node, and keeps its prices in place of the oldest. The first are kept for good.</summary>
    public void Learn(int level, long[] room, WorkBudget budget)
    {
        var program = new GubSimplex([.. room.Select((left, row) => left / units[row])], banCost);
        for (var later = level; later < entries.Length; later++)
        {
            var set = program.AddSet(1);
            set.Empty.IsBanned = true;
            foreach (var (index, choice) in table.Levels[later].Index())
            {
                if (choice.Fits(room))
                {
                    program.Add(set, choice.Profit, choice.Rows, entries[later][index]);
                }
            }

            budget.Spend(WorkCosts.ChoiceColumn * entries[later].Length);
        }

        program.Optimise(budget);
        var slot = learnt == 0 ? 0 : 1 + ((learnt + 1) % (Size - 1));
        learnt++;
        var duals = Array.ConvertAll(program.Duals, dual => Math.Max(0, dual));
        for (var row = 0; row < units.Length; row++)
        {
            prices[(row * Size) + slot] = duals[row] / units[row];
        }

        var rest = 0.0;
        for (var at = entries.Length - 1; at >= 0; at--)
        {
            var best = double.NegativeInfinity;
            for (var index = 0; index < entries[at].Length; index++)
            {
                var choice = table.Levels[at][index];
                var outlook = choice.Profit - Column.Cost(choice.Rows, entries[at][index], duals) + rest;
                outlooks[at][(index * Size) + slot] = outlook;
                best = Math.Max(best, outlook);
            }

            rest = best;
        }
    }

    /// <summary>For each choice of a level: no completion that starts with it, in this room, has more profit.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Bound(int level, long[] room, Span<double> bounds)
    {
        Vector256<double> a = default,
            b = default,
            c = default,
            d = default;
        for (var row = 0; row < room.Length; row++)
        {
            ref var price = ref prices[row * Size];
            var left = Vector256.Create((double)room[row]);
            (a, b, c, d) = (
                a + (At(ref price, 0) * left),
                b + (At(ref price, 4) * left),
                c + (At(ref price, 8) * left),
                d + (At(ref price, 12) * left)
            );
        }

        for (var index = 0; index < bounds.Length; index++)
        {
            ref var outlook = ref outlooks[level][index * Size];
            var least = Vector256.MinNative(
                Vector256.MinNative(a + At(ref outlook, 0), b + At(ref outlook, 4)),
                Vector256.MinNative(c + At(ref outlook, 8), d + At(ref outlook, 12))
            );
            var half = Vector128.MinNative(least.GetLower(), least.GetUpper());
            bounds[index] = double.MinNative(half[0], half[1]);
        }

        static Vector256<double> At(ref double first, nuint offset) => Vector256.LoadUnsafe(ref first, offset);
    }
}
