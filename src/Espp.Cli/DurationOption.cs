using System.CommandLine;
using Espp.Placement;

namespace Espp.Cli;

internal static class DurationOption
{
    public static Option<TimeSpan> Create(string name, string description, TimeSpan fallback) =>
        new(name)
        {
            Description = $"{description} [default: {Durations.Format(fallback)}]",
            HelpName = "duration",
            CustomParser = result =>
            {
                if (!Durations.TryParse(result.Tokens[0].Value, out var duration))
                {
                    result.AddError($"{name}: '{result.Tokens[0].Value}' is not a duration such as 500ms, 2s or 1h30m.");
                }

                return duration;
            },
        };

    /// <summary>The option's value, or null where it was not given.</summary>
    public static TimeSpan? GetDuration(this ParseResult parsed, Option<TimeSpan> option) =>
        parsed.GetResult(option) is null ? null : parsed.GetValue(option);
}
