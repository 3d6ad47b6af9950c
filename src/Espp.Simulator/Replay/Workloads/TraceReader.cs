using System.Globalization;
using CsvHelper;
using CsvHelper.Configuration;

namespace Espp.Simulator.Replay.Workloads;

/// <summary>Reads the DLRM trace's CSV, also after a spreadsheet has saved it.</summary>
internal static class TraceReader
{
    private const int MostRows = 200_000;
    private const int MostCores = 1024;
    private const int MostGibibytes = 16 * 1024;
    private const int MostGpus = 16;

    private static readonly string[] Delimiters = [",", ";", "\t", "|"];
    private static readonly string[] Columns =
    [
        "app_name",
        "role",
        "cpu_request",
        "memory_request",
        "gpu_request",
        "max_instance_per_node",
        "creation_time",
        "deletion_time",
    ];

    /// <exception cref="FormatException">It names the line and the column.</exception>
    public static List<TracedInstance> Read(string text)
    {
        // A title, or Excel's "sep=;", may stand above the header.
        var lines = text.ReplaceLineEndings("\n").Split('\n');
        var top = Array.FindIndex(lines, line => line.Contains(Columns[0], StringComparison.OrdinalIgnoreCase));
        if (top < 0)
        {
            throw new FormatException($"this is not {DlrmTrace.FileName}: no line names the column {Columns[0]}.");
        }

        var delimiter = Delimiters.MaxBy(candidate => lines[top].Split(candidate).Length)!;
        var settings = new CsvConfiguration(CultureInfo.InvariantCulture)
        {
            Delimiter = delimiter,
            TrimOptions = TrimOptions.Trim,
            BadDataFound = null,
        };
        using var parser = new CsvParser(new StringReader(string.Join('\n', lines[top..])), settings);
        parser.Read();
        var header = Array.ConvertAll(parser.Record!, name => name.Trim().ToLowerInvariant());
        if (Columns.FirstOrDefault(column => header.Count(name => name == column) != 1) is { } missing)
        {
            throw new FormatException($"line {top + 1}: the header must name the column {missing} once.");
        }

        var instances = new List<TracedInstance>();
        while (parser.Read())
        {
            if (parser.Record is { } cells && !cells.All(string.IsNullOrWhiteSpace))
            {
                var row = new Row(header, cells, top + parser.RawRow, hasDecimalCommas: delimiter == ";");
                instances.Add(
                    instances.Count < MostRows
                        ? row.Instance()
                        : throw new FormatException($"it has more than the limit of {MostRows:#,0} rows.")
                );
            }
        }

        return instances.Count > 0 ? instances : throw new FormatException("it has a header but no rows.");
    }

    private sealed class Row(string[] header, string[] cells, int line, bool hasDecimalCommas)
    {
        public TracedInstance Instance()
        {
            if (cells.Skip(header.Length).Any(cell => cell.Length > 0))
            {
                throw new FormatException($"line {line}: it has {cells.Length} fields, and the header {header.Length}.");
            }

            // An instance with no times ran before the trace began, and after it ended.
            var size = WorkloadOptions.Size(
                Number("cpu_request", 0, MostCores),
                Number("memory_request", 0, MostGibibytes),
                Whole("gpu_request", 0, MostGpus)
            );
            var created = Text("creation_time").Length == 0 ? 0 : Number("creation_time", 0, int.MaxValue);
            var deleted = Text("deletion_time").Length == 0 ? double.PositiveInfinity : Number("deletion_time", created, int.MaxValue);
            return new(
                Name("app_name"),
                Name("role"),
                size,
                Math.Max(0, Whole("max_instance_per_node", -1, int.MaxValue)),
                created,
                deleted
            );
        }

        private string Text(string column) =>
            cells.ElementAtOrDefault(Array.IndexOf(header, column))?.Trim() ?? throw Fault(column, "the line ends before this field");

        private string Name(string column) => Text(column) is { Length: > 0 } name ? name : throw Fault(column, "is empty");

        private double Number(string column, double least, double most) =>
            double.TryParse(
                hasDecimalCommas ? Text(column).Replace(',', '.') : Text(column),
                NumberStyles.Float,
                CultureInfo.InvariantCulture,
                out var number
            )
            && number >= least
            && number <= most
                ? number
                : throw Fault(column, $"\"{Text(column)}\" is not a plain number from {least} to {most}");

        private int Whole(string column, int least, int most) =>
            Number(column, least, most) is var number && double.IsInteger(number)
                ? (int)number
                : throw Fault(column, $"\"{Text(column)}\" is not a whole number");

        private FormatException Fault(string column, string fault) => new($"line {line}: {column}: {fault}.");
    }
}
