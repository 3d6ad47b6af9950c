using System.Numerics;
using System.Runtime.CompilerServices;

namespace Espp.Solver.Simplex;

/// <summary>The dense inverse of a small basis, kept up to date by row operations.</summary>
internal sealed class BasisInverse(int size)
{
    private const double Negligible = 1e-13;

    private readonly double[][] rows = [.. Enumerable.Range(0, size).Select(_ => new double[size])];

    public double[] this[int row] => rows[row];

    /// <summary>target += factor × source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddScaled(double[] target, double[] source, double factor)
    {
        var index = 0;
        for (; index <= target.Length - Vector<double>.Count; index += Vector<double>.Count)
        {
            (Vector.LoadUnsafe(ref target[index]) + (Vector.LoadUnsafe(ref source[index]) * factor)).StoreUnsafe(ref target[index]);
        }

        for (; index < target.Length; index++)
        {
            target[index] += source[index] * factor;
        }
    }

    public void SetToIdentity()
    {
        for (var row = 0; row < size; row++)
        {
            Array.Clear(rows[row]);
            rows[row][row] = 1;
        }
    }

    /// <summary>result = inverse × (column − its set's key).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Transform(Column column, double[] result)
    {
        var key = column.Set?.Key;
        for (var row = 0; row < size; row++)
        {
            var entry = column.Cost(rows[row]) - (key?.Cost(rows[row]) ?? 0);
            result[row] = Math.Abs(entry) < Negligible ? 0 : entry;
        }
    }

    /// <summary>Replaces the basis column at a position by the one whose transform is given. Returns the rows that changed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Pivot(int position, double[] transformed)
    {
        var (pivotRow, changed) = (rows[position], 1);
        Scale(position, 1 / transformed[position]);
        for (var row = 0; row < size; row++)
        {
            if (row != position && transformed[row] != 0)
            {
                AddScaled(rows[row], pivotRow, -transformed[row]);
                changed++;
            }
        }

        return changed;
    }

    public void Scale(int row, double factor)
    {
        foreach (ref var entry in rows[row].AsSpan())
        {
            entry = Math.Abs(entry) < Negligible ? 0 : entry * factor;
        }
    }
}
