using System.Globalization;
using System.Text.RegularExpressions;

namespace Espp.Placement.Common;

/// <summary>Durations as Kubernetes users write them: 500ms, 2s, 1h30m, 7d.</summary>
internal static partial class Durations
{
    private static readonly TimeSpan Longest = TimeSpan.FromDays(3660);

    public static bool TryParse(string text, out TimeSpan duration)
    {
        duration = default;
        var match = Pattern().Match(text);
        var seconds = match
            .Groups["amount"]
            .Captures.Zip(match.Groups["unit"].Captures)
            .Sum(part => double.Parse(part.First.Value, CultureInfo.InvariantCulture) * SecondsIn(part.Second.Value));
        if (!match.Success || seconds > Longest.TotalSeconds)
        {
            return false;
        }

        duration = TimeSpan.FromSeconds(seconds);
        return true;
    }

    public static string Format(TimeSpan duration)
    {
        if (duration < TimeSpan.FromSeconds(1))
        {
            return duration <= TimeSpan.Zero ? "0s" : $"{duration.TotalMilliseconds:0.###}ms";
        }

        (int Amount, string Unit)[] parts = [(duration.Days, "d"), (duration.Hours, "h"), (duration.Minutes, "m"), (duration.Seconds, "s")];
        return string.Concat(parts.Where(part => part.Amount > 0).Select(part => $"{part.Amount}{part.Unit}"));
    }

    public static TimeSpan Shorter(TimeSpan a, TimeSpan b) => a < b ? a : b;

    public static TimeSpan Longer(TimeSpan a, TimeSpan b) => a > b ? a : b;

    /// <summary>As Kubernetes stores most times.</summary>
    public static DateTimeOffset InWholeSeconds(this DateTimeOffset time) => DateTimeOffset.FromUnixTimeSeconds(time.ToUnixTimeSeconds());

    private static double SecondsIn(string unit) =>
        unit switch
        {
            "ms" => 0.001,
            "s" => 1,
            "m" => 60,
            "h" => 3600,
            _ => 86400,
        };

    [GeneratedRegex(@"^((?<amount>[0-9]+(\.[0-9]+)?)(?<unit>ms|s|m|h|d))+\z")]
    private static partial Regex Pattern();
}
