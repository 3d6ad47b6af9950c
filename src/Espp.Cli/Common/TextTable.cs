using System.Text;

namespace Espp.Cli.Common;

/// <summary>Aligned columns, as kubectl prints them.</summary>
internal static class TextTable
{
    public static string Render(IEnumerable<string[]> rows, string indent = "")
    {
        // Names come from files and clusters, and must not steer the terminal.
        var cells = rows.Select(row =>
                Array.ConvertAll(row, cell => string.Concat(cell.Select(letter => char.IsControl(letter) ? ' ' : letter)))
            )
            .ToList();
        var widths = cells
            .SelectMany(row => row.SkipLast(1).Index())
            .GroupBy(cell => cell.Index)
            .ToDictionary(column => column.Key, column => column.Max(cell => cell.Item.Length));
        var text = new StringBuilder();
        foreach (var row in cells)
        {
            text.Append((indent + string.Join("  ", row.Select((cell, index) => cell.PadRight(widths.GetValueOrDefault(index))))).TrimEnd())
                .Append('\n');
        }

        return text.ToString();
    }

    /// <summary>With a blank line between those that are not empty.</summary>
    public static string Sections(params IEnumerable<string> sections) => string.Join('\n', sections.Where(section => section.Length > 0));

    public static string Notes(IEnumerable<string> notes) => Render(notes.Select(note => new[] { $"Note: {note}" }));

    /// <summary>Prices run from thousandths of a unit to millions.</summary>
    public static string Money(double amount) => Math.Abs(amount) < 1 ? $"{Math.Round(amount, 4) + 0.0:0.00##}" : $"{amount:#,0.00}";
}
