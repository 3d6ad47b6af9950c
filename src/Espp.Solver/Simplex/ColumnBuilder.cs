using System.Runtime.InteropServices;

namespace Espp.Solver.Simplex;

/// <summary>Collects a column's entries, adding up those of one row.</summary>
internal sealed class ColumnBuilder
{
    private readonly List<int> rows = [];
    private readonly List<double> entries = [];

    public ReadOnlySpan<int> Rows => CollectionsMarshal.AsSpan(rows);

    public ReadOnlySpan<double> Entries => CollectionsMarshal.AsSpan(entries);

    public void Clear()
    {
        rows.Clear();
        entries.Clear();
    }

    public void Add(int row, double entry)
    {
        var index = Rows.IndexOf(row);
        if (index >= 0)
        {
            entries[index] += entry;
        }
        else if (entry != 0)
        {
            rows.Add(row);
            entries.Add(entry);
        }
    }
}
