using System.Runtime.CompilerServices;

namespace Espp.Solver.Simplex;

internal sealed class Column
{
    public const int NotBasic = -1;
    public const int IsKey = -2;

    /// <param name="set">Null for a row's slack.</param>
    public Column(GubSet? set, double profit, int[] rows, double[] entries)
    {
        (Set, Profit, Rows, Entries) = (set, profit, rows, entries);
        var squares = 1.0;
        foreach (var entry in entries)
        {
            squares += entry * entry;
        }

        SquaredNorm = squares;
    }

    public GubSet? Set { get; }

    public double Profit { get; }

    public int[] Rows { get; }

    public double[] Entries { get; }

    public double SquaredNorm { get; }

    /// <summary>Which of its bidder's bids the column places; -1 for any other column.</summary>
    public int Bid { get; init; } = -1;

    /// <summary>A banned column is given a large loss, not removed, so that the basis stays feasible.</summary>
    public bool IsBanned { get; set; }

    /// <summary>Its place in the working basis, or <see cref="NotBasic"/> or <see cref="IsKey"/>.</summary>
    public int Position { get; set; } = NotBasic;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Cost(ReadOnlySpan<int> rows, ReadOnlySpan<double> entries, double[] duals)
    {
        var cost = 0.0;
        for (var index = 0; index < rows.Length; index++)
        {
            cost += entries[index] * duals[rows[index]];
        }

        return cost;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Cost(double[] duals) => Cost(Rows, Entries, duals);
}
