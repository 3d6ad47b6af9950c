using Semver;

namespace Espp.Placement.Devices.Selectors;

/// <summary>Why a selector gives no answer.</summary>
internal sealed class SelectorException(string message, Exception? cause = null) : Exception(message, cause)
{
    /// <summary>The selector may be valid, but is beyond us.</summary>
    public bool IsUnsupported { get; init; }
}

internal sealed record CelOptional(object? Value, bool HasValue = true);

/// <param name="fallback">What an absent key gives, in place of an error.</param>
internal sealed class CelMap(IEnumerable<(object Key, object? Value)> entries, CelMap? fallback = null)
{
    public Dictionary<object, object?> Entries { get; } = entries.DistinctBy(entry => entry.Key).ToDictionary();

    public CelOptional Find(object? key) =>
        key is not null && Entries.TryGetValue(key, out var value) ? new(value) : new(fallback, HasValue: fallback is not null);
}

/// <summary>CEL's values are null, bool, long, double, string, arrays, maps and optionals. A decimal is a quantity.</summary>
internal static class CelValues
{
    public static bool AsBool(object? value) =>
        value as bool? ?? throw new SelectorException($"expected true or false, not {NameOf(value)}");

    public static object?[] AsItems(object? value) =>
        value switch
        {
            object?[] list => list,
            CelMap map => [.. map.Entries.Keys],
            _ => throw new SelectorException($"expected a list, not {NameOf(value)}"),
        };

    public static bool AreEqual(object? a, object? b, CelScope scope)
    {
        scope.Spend(a is string text ? text.Length / 256 : 1);
        return (a, b) switch
        {
            (long or double, long or double) or (SemVersion, SemVersion) => Compare(a, b) == 0,
            (decimal or SemVersion, _) when a.GetType() != b?.GetType() => throw NoOverload("==", a, b),
            (object?[] x, object?[] y) => x.Length == y.Length && x.Zip(y).All(pair => AreEqual(pair.First, pair.Second, scope)),
            (CelMap x, CelMap y) => x.Entries.Count == y.Entries.Count
                && x.Entries.All(entry => y.Entries.TryGetValue(entry.Key, out var other) && AreEqual(entry.Value, other, scope)),
            _ => Equals(a, b),
        };
    }

    public static int Compare(object? a, object? b) =>
        (a, b) switch
        {
            (long x, long y) => x.CompareTo(y),
            (long x, double y) => ((double)x).CompareTo(y),
            (double x, long y) => x.CompareTo(y),
            (double x, double y) => x.CompareTo(y),
            (bool x, bool y) => x.CompareTo(y),
            (string x, string y) => Math.Sign(string.CompareOrdinal(x, y)),
            (decimal x, decimal y) => x.CompareTo(y),
            (SemVersion x, SemVersion y) => Math.Sign(x.ComparePrecedenceTo(y)),
            _ => throw NoOverload("a comparison", a, b),
        };

    public static SelectorException NoOverload(string name, params object?[] arguments) =>
        new($"{name} does not take {string.Join(" and ", arguments.Select(NameOf))}");

    private static string NameOf(object? value) =>
        value switch
        {
            null => "null",
            bool => "a bool",
            long or double => "a number",
            string => "a string",
            decimal => "a quantity",
            SemVersion => "a version",
            CelMap => "a map",
            CelOptional => "an optional",
            _ => "a list",
        };
}
