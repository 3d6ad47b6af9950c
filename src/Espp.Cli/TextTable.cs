namespace Espp.Cli;

internal static class TextTable
{
    /// <summary>A line for each row, with the columns aligned as kubectl aligns them.</summary>
    public static string Render(IReadOnlyList<string[]> rows, string indent = "")
    {
        var widths = rows.SelectMany(row => row.Index()).AggregateBy(cell => cell.Index, 0, (width, cell) => Math.Max(width, cell.Item.Length)).ToDictionary();
        return string.Concat(rows.Select(row => $"{indent}{string.Join("  ", row.Select((cell, column) => cell.PadRight(widths[column]))).TrimEnd()}\n"));
    }
}
