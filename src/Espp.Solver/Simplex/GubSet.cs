namespace Espp.Solver.Simplex;

/// <summary>Columns whose amounts add up to a fixed size: the choices of some equal bidders, or the patterns of some equal hosts.</summary>
internal sealed class GubSet
{
    public GubSet(double size)
    {
        Size = size;
        Key = new(this, 0, [], []) { Position = Column.IsKey };
        KeyAmount = size;
        Columns.Add(Key);
    }

    public double Size { get; }

    public List<Column> Columns { get; } = [];

    /// <summary>The column that does nothing.</summary>
    public Column Empty => Columns[0];

    /// <summary>The basic column that takes whatever the set's other columns leave.</summary>
    public Column Key { get; set; }

    public double KeyAmount { get; set; }

    /// <summary>Scratch for one pivot: how fast the key's amount falls.</summary>
    public double KeyRate { get; set; }

    /// <summary>The best that an allowed column does at these prices.</summary>
    public double BestReducedCost(double[] duals)
    {
        var best = double.NegativeInfinity;
        foreach (var column in Columns)
        {
            best = column.IsBanned ? best : Math.Max(best, column.Profit - column.Cost(duals));
        }

        return best;
    }
}
