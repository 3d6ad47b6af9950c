namespace Espp.Placement.Common;

internal static class Words
{
    /// <summary>"1 pod", "2 pods".</summary>
    public static string Count(int count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";

    /// <summary>"a, b, c and 4 more".</summary>
    public static string Some(IReadOnlyList<string> items, int most) =>
        string.Join(", ", items.Take(most)) + (items.Count > most ? $" and {items.Count - most} more" : "");
}
