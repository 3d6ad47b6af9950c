using System.Runtime.CompilerServices;
using Espp.Solver.Bounds;
using Espp.Solver.Common;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Enumeration;

/// <summary>
/// Proves the optimum of a small problem by depth-first search over its <see cref="ChoiceTable"/>. Many paths leave the same room,
/// so what a search learns about a level and a room is remembered. It is several times faster than the integer program where it applies.
/// </summary>
internal sealed class ChoiceSearch
{
    private readonly ChoiceTable table;
    private readonly DualCache duals;
    private readonly WorkBudget budget;
    private readonly long[] room;
    private readonly long[][] usable;
    private readonly double[][] bounds;
    private readonly double[] typicalSubtree;
    private readonly int[] path;
    private readonly StateMemory known = new(SizeLimits.StatesPerGeneration);
    private int[]? bestPath;
    private double toBeat;
    private long nodes;
    private bool isCutShort;

    private ChoiceSearch(ChoiceTable table, double magnitude, WorkBudget budget)
    {
        (this.table, this.budget, duals, room) = (table, budget, new(table, magnitude), [.. table.Limits]);
        usable = Array.ConvertAll(table.Levels, _ => new long[room.Length]);
        bounds = Array.ConvertAll(table.Levels, choices => new double[choices.Length]);
        (typicalSubtree, path) = (new double[bounds.Length], new int[bounds.Length]);
    }

    /// <returns>Whether the best placement, or infeasibility, is now proven; null if the problem has no table.</returns>
    public static bool? Solve(SearchState state, WorkBudget budget)
    {
        var problem = state.Problem;
        var table = ChoiceTable.Create(problem, state.ValueStep, budget);
        if (table is null)
        {
            return null;
        }

        var search = new ChoiceSearch(table, problem.Magnitude, budget);
        search.Run(state.Best.Score.Missing > 0 ? (-3 * problem.Magnitude) - 1 : table.ProfitOf(state.Best.Score));
        if (search.bestPath is not null)
        {
            var packing = new Packing(problem);
            foreach (var (level, index) in search.bestPath.Index())
            {
                if (table.Levels[level][index].Column is not { } column)
                {
                    continue;
                }

                packing.Choose(column.Service);
                for (var offset = 0; offset < column.Hosts.Length; offset++)
                {
                    packing.Move(column.Service.First + offset, column.Hosts[offset]);
                }
            }

            state.Submit(packing.Freeze());
        }

        if (!search.isCutShort)
        {
            state.Tighten(state.Best.Score.Missing > 0 ? double.NegativeInfinity : state.Best.Score.Value);
        }

        return !search.isCutShort;
    }

    /// <summary>Looks just under the bound first, and then lower, since a high aim prunes far more than a poor incumbent does.</summary>
    private void Run(double incumbent)
    {
        duals.Learn(0, room, budget);
        toBeat = double.MaxValue;
        var ceiling = Search(0, 0);
        var fraction = RelaxationTuning.FirstAimBelowBound;
        while (bestPath is null && !isCutShort && toBeat > incumbent)
        {
            toBeat = fraction >= 1 || ceiling <= incumbent ? incumbent : ceiling - (fraction * (ceiling - incumbent));
            Search(0, 0);
            fraction *= RelaxationTuning.AimGrowth;
        }
    }

    /// <returns>A profit that the levels from this one on cannot exceed.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Search(int level, double profit)
    {
        if (level == path.Length)
        {
            if (profit > toBeat + table.Resolution)
            {
                (toBeat, bestPath) = (profit, [.. path]);
            }

            return 0;
        }

        var left = usable[level];
        table.Usable(level, room, left);
        var hash = Hash(level, left);
        if (known.Find(hash) is { } learnt && profit + learnt <= toBeat + table.Resolution)
        {
            return learnt;
        }

        var (choices, own, before) = (table.Levels[level], bounds[level], nodes);
        nodes++;
        if (nodes % RelaxationTuning.NodesPerBudgetCheck == 0)
        {
            var perNode = WorkCosts.ChoiceNode + (WorkCosts.ChoiceNodePerRow * room.Length) + (WorkCosts.ChoiceNodePerChoice * own.Length);
            budget.Spend(RelaxationTuning.NodesPerBudgetCheck * perNode);
            isCutShort = budget.IsSpent;
        }

        duals.Bound(level, left, own);
        if (typicalSubtree[level] > RelaxationTuning.NodesPerLinearProgram)
        {
            var first = Highest(own);
            if (first >= 0 && profit + own[first] > toBeat)
            {
                duals.Learn(level, left, budget);
                duals.Bound(level, left, own);
            }
        }

        var most = double.NegativeInfinity;
        while (!isCutShort)
        {
            var index = Highest(own);
            if (index < 0)
            {
                break;
            }

            var bound = own[index];
            if (profit + bound <= toBeat + table.Resolution)
            {
                most = Math.Max(most, bound);
                break;
            }

            var choice = choices[index];
            path[level] = index;
            own[index] = double.NegativeInfinity;
            var fits = Take(choice, 1);
            if (fits)
            {
                var rest = Search(level + 1, profit + choice.Profit);
                most = Math.Max(most, Math.Min(bound, choice.Profit + rest));
            }

            Take(choice, -1);
        }

        var subtree = nodes - before;
        var typical = typicalSubtree[level];
        typicalSubtree[level] +=
            subtree > 1 ? RelaxationTuning.SubtreeLearningRate * (subtree - typical) : -RelaxationTuning.SubtreeDecay * typical;
        known.Set(hash, most);
        return most;
    }

    /// <summary>Stands in for the state itself. With a million states, about one search in forty million has a collision.</summary>
    private static ulong Hash(int level, long[] room)
    {
        var hash = (ulong)level + 1;
        foreach (var left in room)
        {
            hash = (hash ^ (hash >> 29)) * 0x9E3779B97F4A7C15;
            hash = ((hash ^ (hash >> 32)) * 0xBF58476D1CE4E5B9) + (ulong)left;
        }

        return hash;
    }

    private static int Highest(double[] values)
    {
        var (best, highest) = (-1, double.NegativeInfinity);
        for (var index = 0; index < values.Length; index++)
        {
            if (values[index] > highest)
            {
                (best, highest) = (index, values[index]);
            }
        }

        return best;
    }

    /// <returns>Whether it fitted.</returns>
    private bool Take(Choice choice, int sign)
    {
        // The sign bit ends up set if any row is overdrawn.
        var signs = 0L;
        for (var index = 0; index < choice.Rows.Length; index++)
        {
            ref var left = ref room[choice.Rows[index]];
            left -= sign * choice.Amounts[index];
            signs |= left;
        }

        return signs >= 0;
    }
}
