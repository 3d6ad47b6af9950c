using System.Runtime.CompilerServices;
using Espp.Solver.Common;
using Espp.Solver.Simplex;
using Espp.Solver.Tuning;

namespace Espp.Solver.Patterns;

/// <summary>Solves one host's bounded knapsack by branch and bound, pruning on a single weighted sum of its dimensions.</summary>
internal sealed class KnapsackSearch
{
    private Entry[] entries = [];
    private double[] keys = [];
    private int count;
    private long[] room = [];
    private double bestValue;
    private double unexplored;
    private double margin;
    private long stepsLeft;

    /// <summary>
    /// Adds the best pattern found to the builder, as negative entries. Returns a value that no pattern exceeds.
    /// </summary>
    /// <param name="weights">By dimension: the surrogate's multipliers, improved in place for the next call.</param>
    public double Solve(
        List<KnapsackItem> items,
        long[] capacity,
        double[] weights,
        long mostSteps,
        int firstRow,
        ColumnBuilder pattern,
        WorkBudget budget
    )
    {
        if (entries.Length < items.Count)
        {
            (entries, keys) = (new Entry[2 * items.Count], new double[2 * items.Count]);
        }

        (room, count) = ([.. capacity], 0);
        foreach (var item in items)
        {
            var most = KnapsackItem.Fitting(item.Size, capacity, item.Most);
            if (most > 0)
            {
                entries[count] = new() { Item = item with { Most = most } };
                count++;
            }
        }

        var (weightedRoom, relaxed) = Calibrate(weights);
        (bestValue, unexplored, margin, stepsLeft) = (0, 0, RelaxationTuning.KnapsackPrecision * relaxed, mostSteps);
        Branch(0, 0, weightedRoom);
        foreach (var entry in entries.AsSpan(0, count))
        {
            pattern.Add(firstRow + entry.Item.SlotKind, -entry.Best);
        }

        budget.Spend(WorkCosts.Knapsack + (WorkCosts.KnapsackPerItem * count) + (WorkCosts.KnapsackPerStep * (mostSteps - stepsLeft)));
        return Math.Max(bestValue, unexplored);
    }

    /// <summary>
    /// Shifts weight to the dimensions that the surrogate's own solution overfills, and leaves the entries sorted for the best weights
    /// seen.
    /// </summary>
    private (double Room, double Bound) Calibrate(double[] weights)
    {
        double[] trial = [.. weights];
        var use = new double[room.Length];
        var best = double.MaxValue;
        for (var step = 0; step < RelaxationTuning.SurrogateSteps; step++)
        {
            var left = Sort(trial);
            var bound = 0.0;
            Array.Clear(use);
            for (var index = 0; index < count && left > 0; index++)
            {
                var (item, weight) = (entries[index].Item, entries[index].Weight);
                var copies = Math.Min(item.Most, left / weight);
                (left, bound) = (left - (copies * weight), bound + (copies * item.Price));
                for (var dimension = 0; dimension < use.Length; dimension++)
                {
                    use[dimension] += copies * item.Size[dimension] / Math.Max(1, room[dimension]);
                }
            }

            if (bound < best)
            {
                best = bound;
                trial.CopyTo(weights, 0);
            }

            var heaviest = trial.DefaultIfEmpty().Max();
            for (var dimension = 0; dimension < use.Length; dimension++)
            {
                var shift = RelaxationTuning.SurrogateStepSize / (1 + step) * Math.Clamp(use[dimension] - 1, -1, 1);
                trial[dimension] = Math.Max(RelaxationTuning.LeastSurrogateWeight, (trial[dimension] / heaviest) + shift);
            }
        }

        var weightedRoom = Sort(weights);
        return (weightedRoom, best);
    }

    /// <summary>Weighs the entries and sorts them by price per weight. Returns the weight of the room.</summary>
    private double Sort(double[] weights)
    {
        for (var index = 0; index < count; index++)
        {
            entries[index].Weight = Weigh(entries[index].Item.Size) + 1e-300;
            keys[index] = -entries[index].Item.Price / entries[index].Weight;
        }

        Array.Sort(keys, entries, 0, count);
        return (Weigh(room) * (1 + 1e-12)) + 1e-200;

        double Weigh(long[] size)
        {
            var weight = 0.0;
            for (var dimension = 0; dimension < size.Length; dimension++)
            {
                weight += weights[dimension] * size[dimension] / Math.Max(1, room[dimension]);
            }

            return weight;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Branch(int first, double value, double weightedRoom)
    {
        if (value > bestValue)
        {
            bestValue = value;
            foreach (ref var entry in entries.AsSpan(0, count))
            {
                entry.Best = entry.Taken;
            }
        }

        for (var index = first; index < count; index++, stepsLeft--)
        {
            ref var entry = ref entries[index];
            if (KnapsackItem.Fitting(entry.Item.Size, room, 1) == 0)
            {
                continue;
            }

            var bound = value + Fractional(index, weightedRoom);
            if (bound <= bestValue + margin || (stepsLeft < 0 && bestValue > value))
            {
                unexplored = Math.Max(unexplored, bound);
                return;
            }

            Take(ref entry, KnapsackItem.Fitting(entry.Item.Size, room, entry.Item.Most));
            while (entry.Taken > 0)
            {
                Branch(index + 1, value + (entry.Taken * entry.Item.Price), weightedRoom - (entry.Taken * entry.Weight));
                Take(ref entry, -1);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Fractional(int first, double weightedRoom)
    {
        var bound = 0.0;
        for (var index = first; index < count && weightedRoom > 0; index++, stepsLeft--)
        {
            ref var entry = ref entries[index];
            var most = KnapsackItem.Fitting(entry.Item.Size, room, entry.Item.Most);
            if (most > 0)
            {
                var copies = Math.Min(most, weightedRoom / entry.Weight);
                weightedRoom = copies < most ? 0 : weightedRoom - (copies * entry.Weight);
                bound += copies * entry.Item.Price;
            }
        }

        return bound;
    }

    private void Take(ref Entry entry, int copies)
    {
        entry.Taken += copies;
        for (var dimension = 0; dimension < room.Length; dimension++)
        {
            room[dimension] -= copies * entry.Item.Size[dimension];
        }
    }

    private struct Entry
    {
        public KnapsackItem Item;
        public double Weight;
        public int Taken;
        public int Best;
    }
}
