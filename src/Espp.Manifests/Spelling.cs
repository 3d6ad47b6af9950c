namespace Espp.Manifests;

internal static class Spelling
{
    private const int LongestCompared = 256;

    /// <returns>A sentence to append to a fault, or nothing if no known word is near.</returns>
    public static string DidYouMean(string word, IEnumerable<string> known) =>
        known
            .Where(_ => word.Length <= LongestCompared)
            .Select(other => (Word: other, Distance: Distance(word.ToLowerInvariant(), other.ToLowerInvariant())))
            .Where(other =>
                other.Distance <= Math.Max(2, word.Length / 3)
                || (word.Length > 3 && other.Word.Contains(word, StringComparison.OrdinalIgnoreCase))
            )
            .OrderBy(other => other.Distance)
            .ThenBy(other => other.Word, StringComparer.Ordinal)
            .FirstOrDefault()
            .Word
            is { } nearest
            ? $" Did you mean {nearest}?"
            : "";

    /// <summary>Levenshtein's.</summary>
    private static int Distance(string from, string to)
    {
        var row = Enumerable.Range(0, to.Length + 1).ToArray();
        foreach (var letter in from)
        {
            var diagonal = row[0]++;
            for (var at = 1; at < row.Length; at++)
            {
                (row[at], diagonal) = (Math.Min(Math.Min(row[at], row[at - 1]) + 1, diagonal + (letter == to[at - 1] ? 0 : 1)), row[at]);
            }
        }

        return row[^1];
    }
}
