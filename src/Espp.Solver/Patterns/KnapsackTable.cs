using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Espp.Solver.Simplex;
using Espp.Solver.Tuning;

namespace Espp.Solver.Patterns;

/// <summary>
/// Solves a bounded knapsack for every capacity up to a largest one, by dynamic programming over the grid of capacities.
/// Where sizes are few whole units, one table prices thousands of different hosts.
/// </summary>
internal sealed class KnapsackTable
{
    private const int VectorWidth = 8;

    private readonly List<Layer> layers = [];
    private int[] best = [];
    private byte[] taken = [];
    private int[] strides = [];
    private long[] largest = [];
    private double scale;

    public long Effort { get; private set; }

    public static double CellsFor(long[] largest) =>
        largest.Length == 0
            ? double.PositiveInfinity
            : largest.Skip(1).Aggregate(largest[0] + (double)VectorWidth, (cells, extent) => cells * (extent + 1.0));

    public void Fill(List<KnapsackItem> items, long[] capacity)
    {
        largest = capacity;
        strides = new int[largest.Length + 1];
        (strides[0], strides[1]) = (1, ((int)largest[0] + VectorWidth) / VectorWidth * VectorWidth);
        for (var dimension = 1; dimension < largest.Length; dimension++)
        {
            strides[dimension + 1] = strides[dimension] * ((int)largest[dimension] + 1);
        }

        var bytes = Split(items);
        if (best.Length < VectorWidth + strides[^1])
        {
            best = new int[VectorWidth + strides[^1]];
        }

        if (taken.Length < bytes)
        {
            taken = new byte[2 * bytes];
        }

        Array.Clear(taken, 0, bytes);
        Effort = WorkCosts.KnapsackTablePerByte * bytes;

        // The table grows along a dimension only once a layer uses it, so the layers without GPUs run on one plane.
        var cells = strides[1];
        Array.Clear(best, 0, VectorWidth + cells);
        foreach (var layer in layers)
        {
            for (; cells < layer.Cells; cells += Math.Min(cells, layer.Cells - cells))
            {
                Array.Copy(best, VectorWidth, best, VectorWidth + cells, Math.Min(cells, layer.Cells - cells));
            }

            Apply(layer);
        }
    }

    /// <summary>
    /// Adds the best pattern for this capacity to the builder, as negative entries. Returns a value that no pattern exceeds.
    /// </summary>
    public double Read(long[] capacity, int firstRow, ColumnBuilder pattern)
    {
        var cell = 0;
        for (var dimension = 0; dimension < capacity.Length; dimension++)
        {
            cell += (int)capacity[dimension] * strides[dimension];
        }

        var value = layers.Count == 0 ? 0 : best[VectorWidth + (cell % layers[^1].Cells)] / scale;
        for (var index = layers.Count - 1; index >= 0; index--)
        {
            var layer = layers[index];
            cell = cell < layer.Cells ? cell : cell % layer.Cells;
            if ((taken[layer.FirstByte + (cell / VectorWidth)] & (1 << (cell % VectorWidth))) != 0)
            {
                pattern.Add(firstRow + layer.Item.SlotKind, -layer.Copies);
                cell -= layer.Shift;
            }
        }

        return value;
    }

    /// <summary>Makes take-it-or-leave-it layers of 1, 2, 4... copies of each item. Returns the bytes that their decisions need.</summary>
    private int Split(List<KnapsackItem> items)
    {
        layers.Clear();
        scale = (1 << 30) / items.Sum(item => item.Price * item.Most);
        var bytes = 0;
        foreach (var item in items.OrderBy(Outermost))
        {
            var cells = strides[Outermost(item) + 1];
            var shift = (int)item.Size.Select((amount, dimension) => amount * strides[dimension]).Sum();
            for (int left = item.Most, copies = 1; left > 0; left -= copies, copies = Math.Min(left, 2 * copies))
            {
                layers.Add(new(item, copies, copies * shift, cells, bytes));
                bytes += cells / VectorWidth;
            }
        }

        return bytes;

        static int Outermost(KnapsackItem item) => Math.Max(0, item.Size.AsSpan().LastIndexOfAnyExcept(0));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Apply(Layer layer)
    {
        // Rounded up, so that the table never underestimates.
        var profit = Vector256.Create((int)Math.Ceiling(layer.Item.Price * layer.Copies * scale));
        var size = layer.Item.Size;
        var inner = (int)size[0] * layer.Copies;
        var reachable = Vector256.GreaterThanOrEqual(Vector256<int>.Indices, Vector256.Create(inner % VectorWidth));
        var (rowLength, shift) = (strides[1], layer.Shift);
        Span<int> position = stackalloc int[size.Length];
        for (var dimension = 1; dimension < size.Length; dimension++)
        {
            position[dimension] = (int)largest[dimension];
        }

        // From the last cell down, so that each reads values from before this layer.
        for (var row = layer.Cells - rowLength; row >= 0; row -= rowLength)
        {
            var fits = true;
            for (var dimension = 1; dimension < size.Length; dimension++)
            {
                fits &= position[dimension] >= size[dimension] * layer.Copies;
            }

            if (fits)
            {
                ref var cells = ref best[VectorWidth];
                var decisions = taken.AsSpan(layer.FirstByte + (row / VectorWidth), rowLength / VectorWidth);
                for (int block = decisions.Length - 1, first = inner / VectorWidth; block >= first; block--)
                {
                    ref var target = ref Unsafe.Add(ref cells, row + (block * VectorWidth));
                    var without = Vector256.LoadUnsafe(ref target);
                    var with = Vector256.LoadUnsafe(ref Unsafe.Subtract(ref target, shift)) + profit;
                    with = block == first ? with & reachable : with;
                    Vector256.Max(with, without).StoreUnsafe(ref target);
                    decisions[block] = (byte)Vector256.GreaterThan(with, without).ExtractMostSignificantBits();
                }
            }

            // Count the position down by one row, borrowing from the next dimension as an odometer does.
            for (var dimension = 1; dimension < size.Length; dimension++)
            {
                position[dimension]--;
                if (position[dimension] >= 0)
                {
                    break;
                }

                position[dimension] = (int)largest[dimension];
            }
        }
    }

    private readonly record struct Layer(KnapsackItem Item, int Copies, int Shift, int Cells, int FirstByte);
}
