using System.CommandLine;
using System.Globalization;
using Espp.Placement;
using Espp.Solver;

namespace Espp.Cli;

/// <summary>The flags that set a <see cref="PlacementPolicy"/>, for every verb that decides as the operator does.</summary>
internal sealed class PolicyOptions
{
    private static readonly PlacementPolicy Defaults = new();

    private readonly Option<TimeSpan> timeLimit = DurationOption.Create(
        "--time-limit",
        "Longest solve. A re-optimisation gets this much for every 10,000 pods.",
        Defaults.TimeLimit
    );
    private readonly Option<double> evictionCost = Number<double>(
        "--eviction-cost",
        "Share of a victim's revenue that its eviction costs.",
        Defaults.EvictionCost
    );
    private readonly Option<double> minGain = Number<double>(
        "--min-gain",
        "Share of the value given up that a disruption must gain on top.",
        Defaults.MinGain
    );
    private readonly Option<TimeSpan> minRunTime = DurationOption.Create(
        "--min-run-time",
        "How long a bound pod is safe from eviction and moves.",
        Defaults.MinRunTime
    );
    private readonly Option<int> maxDisruptions = Number<int>(
        "--max-disruptions",
        $"Most pods that one plan evicts or moves; 0 forbids both. [default: {PlacementPolicy.UsualDisruptions}, or the size of the largest set]",
        null
    );

    private readonly Option<TimeSpan> repairDeadline = DurationOption.Create(
        "--repair-deadline",
        "How long a set may stay partial before it is released.",
        Defaults.RepairDeadline
    );
    private readonly Option<TimeSpan> stepTimeout = DurationOption.Create(
        "--step-timeout",
        "How long a plan waits for a replacement pod to be ready.",
        Defaults.StepTimeout
    );
    private readonly Option<TimeSpan> approvalTimeout = DurationOption.Create(
        "--approval-timeout",
        "How long a plan waits for approval.",
        Defaults.ApprovalTimeout
    );
    private readonly Option<TimeSpan> starvationAfter = DurationOption.Create(
        "--starvation-after",
        "How long a set waits before room is held for it.",
        Defaults.StarvationAfter
    );

    private readonly Option<MigrationDistance[]> distances = new("--migration-distance")
    {
        Description =
            "Scales α for a move between nodes that share a label. Repeat it, nearest first. "
            + $"[default: {string.Join(", ", Defaults.MigrationDistances.Select(level => $"{level.TopologyKey}={level.Factor}"))}]",
        HelpName = "label=factor",
        CustomParser = result =>
            [
                .. result.Tokens.Select(token =>
                {
                    if (
                        token.Value.Split('=') is [{ Length: > 0 } key, var text]
                        && double.TryParse(text, CultureInfo.InvariantCulture, out var factor)
                        && factor is >= 0 and <= 1000
                    )
                    {
                        return new MigrationDistance(key, factor);
                    }

                    result.AddError(
                        $"--migration-distance: '{token.Value}' is not a label and a factor, such as topology.kubernetes.io/zone=0.5."
                    );
                    return new("", 0);
                }),
            ],
    };

    /// <param name="without">The flags that would have no effect on this verb.</param>
    public PolicyOptions(Command command, params string[] without)
    {
        Option[] all =
        [
            timeLimit,
            evictionCost,
            minGain,
            minRunTime,
            maxDisruptions,
            distances,
            repairDeadline,
            stepTimeout,
            approvalTimeout,
            starvationAfter,
        ];
        Array.ForEach(Array.FindAll(all, option => !without.Contains(option.Name)), command.Options.Add);
    }

    public PlacementPolicy Read(ParseResult parsed) =>
        new()
        {
            TimeLimit = parsed.GetDuration(timeLimit) ?? Defaults.TimeLimit,
            EvictionCost = parsed.GetValue(evictionCost),
            MinGain = parsed.GetValue(minGain),
            MinRunTime = parsed.GetDuration(minRunTime) ?? Defaults.MinRunTime,
            MaxDisruptions = parsed.GetResult(maxDisruptions) is null ? null : parsed.GetValue(maxDisruptions),
            MigrationDistances = parsed.GetValue(distances) is { Length: > 0 } given ? given : Defaults.MigrationDistances,
            RepairDeadline = parsed.GetDuration(repairDeadline) ?? Defaults.RepairDeadline,
            StepTimeout = parsed.GetDuration(stepTimeout) ?? Defaults.StepTimeout,
            ApprovalTimeout = parsed.GetDuration(approvalTimeout) ?? Defaults.ApprovalTimeout,
            StarvationAfter = parsed.GetDuration(starvationAfter) ?? Defaults.StarvationAfter,
        };

    private static Option<T> Number<T>(string name, string description, T? fallback)
        where T : struct, System.Numerics.INumber<T> =>
        new(name)
        {
            Description = description,
            HelpName = "number",
            DefaultValueFactory = fallback is { } value ? _ => value : null,
            CustomParser = result =>
            {
                if (
                    !T.TryParse(result.Tokens[0].Value, CultureInfo.InvariantCulture, out var number)
                    || !T.IsFinite(number)
                    || T.IsNegative(number)
                )
                {
                    result.AddError(
                        $"{name}: '{result.Tokens[0].Value}' is not a{(typeof(T) == typeof(int) ? " whole" : "")} number of 0 or more."
                    );
                }

                return number;
            },
        };
}
