using System.Globalization;

namespace Espp.Benchmarks.Problems;

/// <summary>A file of whole numbers that are read one after another, whatever stands between them.</summary>
internal sealed class DataFile
{
    private static readonly char[] Separators = [' ', '\t', '\u00a0', ',', '(', ')', '[', ']', '"'];

    private readonly string path;
    private readonly Queue<(string Word, int Line)> words;

    /// <param name="headerLines">How many lines at the top hold no data.</param>
    public DataFile(string path, int headerLines = 0)
    {
        this.path = path;
        var lines = File.ReadLines(path)
            .Select((text, index) => (Words: text.Split(Separators, StringSplitOptions.RemoveEmptyEntries), Line: index + 1));
        words = new(
            lines.Where(row => row.Words.Length > 0).Skip(headerLines).SelectMany(row => row.Words, (row, word) => (word, row.Line))
        );
    }

    /// <summary>That of the last number read.</summary>
    public int Line { get; private set; } = 1;

    public bool IsAtEnd => words.Count == 0;

    /// <exception cref="InvalidDataException">It is missing or is no such number.</exception>
    public int Next(string field)
    {
        if (!words.TryDequeue(out var next))
        {
            throw Fault($"the file ends before {field}");
        }

        Line = next.Line;
        return int.TryParse(next.Word, NumberStyles.None, CultureInfo.InvariantCulture, out var number)
            ? number
            : throw Fault($"{field}: expected a whole number of at least 0, not \"{next.Word}\"");
    }

    public List<int> Next(string field, int count) => Repeat(count, () => Next(field));

    /// <summary>It allocates as it reads, so a wild count ends in an error and not in a huge array.</summary>
    public static List<T> Repeat<T>(int count, Func<T> read)
    {
        List<T> items = [];
        while (items.Count < count)
        {
            items.Add(read());
        }

        return items;
    }

    /// <summary>Checks that what was read since this line was all of it, and no more.</summary>
    public void ExpectEndOfLine(int start)
    {
        if (Line != start || (words.TryPeek(out var next) && next.Line == start))
        {
            Line = start;
            throw Fault("the row has too few or too many numbers");
        }
    }

    public void ExpectEnd()
    {
        if (words.TryPeek(out var extra))
        {
            Line = extra.Line;
            throw Fault($"\"{extra.Word}\" is more than the counts at the top call for");
        }
    }

    private InvalidDataException Fault(string fault) => new($"{path}:{Line}: {fault}.");
}
