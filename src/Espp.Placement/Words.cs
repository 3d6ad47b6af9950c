namespace Espp.Placement;

internal static class Words
{
    /// <summary>"1 pod", "2 pods".</summary>
    public static string Count(int count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";
}
