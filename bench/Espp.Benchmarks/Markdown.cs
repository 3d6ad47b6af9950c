namespace Espp.Benchmarks;

/// <summary>Prints results as tables that can be pasted into the docs.</summary>
internal static class Markdown
{
    public static void Table(string title, params string[] columns)
    {
        Console.WriteLine($"\n{title}\n");
        Row(columns);
        Console.WriteLine($"|{string.Concat(columns.Select(_ => "---|"))}");
    }

    public static void Row(params IEnumerable<string> cells) => Console.WriteLine($"| {string.Join(" | ", cells)} |");
}
