using System.CommandLine;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Solver;

namespace Espp.Cli.Common;

/// <summary>The flags that set a <see cref="PlacementPolicy"/>, for every verb that decides as the operator does.</summary>
internal sealed class PolicyOptions
{
    private static readonly PlacementPolicy Defaults = new();

    private readonly Option<TimeSpan> timeLimit = Flags.Duration(
        "--time-limit",
        "Longest single solve; admission may run several in a cycle. A re-optimisation gets this much for every 10,000 pods.",
        Defaults.TimeLimit
    );
    private readonly Option<double> evictionCost = Flags.Number<double>(
        "--eviction-cost",
        "Share of a victim's revenue that its eviction costs.",
        Defaults.EvictionCost
    );
    private readonly Option<double> minGain = Flags.Number<double>(
        "--min-gain",
        "Share of the value given up that a disruption must gain on top.",
        Defaults.MinGain
    );
    private readonly Option<TimeSpan> minRunTime = Flags.Duration(
        "--min-run-time",
        "How long a bound pod is safe from eviction and moves.",
        Defaults.MinRunTime
    );
    private readonly Option<int> maxDisruptions = Flags.Number<int>(
        "--max-disruptions",
        $"Most pods that the running plans together evict or move; 0 forbids both. [default: {PlacementPolicy.UsualDisruptions}, or the size of the largest set]"
    );

    private readonly Option<TimeSpan> repairDeadline = Flags.Duration(
        "--repair-deadline",
        "How long a set may stay partial before any waiting set may take its room.",
        Defaults.RepairDeadline
    );
    private readonly Option<TimeSpan> stepTimeout = Flags.Duration(
        "--step-timeout",
        "How long a plan waits for a replacement pod to be ready.",
        Defaults.StepTimeout
    );
    private readonly Option<TimeSpan> approvalTimeout = Flags.Duration(
        "--approval-timeout",
        "How long a plan waits for approval.",
        Defaults.ApprovalTimeout
    );
    private readonly Option<TimeSpan> starvationAfter = Flags.Duration(
        "--starvation-after",
        "How long a set waits before room is held for it.",
        Defaults.StarvationAfter
    );

    private readonly Option<TimeSpan> latePodTimeout = Flags.Duration(
        "--late-pod-timeout",
        "For how long after a gang's start room is held for its late pods.",
        Defaults.LatePodTimeout
    );

    private readonly Option<string[]> schedulerNames = Flags.Names(
        "--scheduler-name",
        $"Also schedule the pods that give this schedulerName. Repeat it for more. [default: only {Names.Scheduler}]"
    );

    private readonly Option<bool> spreadReplicas = new("--spread-replicas")
    {
        Description = "Keep replicas, and pods without requests, on different nodes and zones. Set it to false to pack them.",
        DefaultValueFactory = _ => Defaults.SpreadReplicas,
    };

    private readonly Option<(string Name, double Number)[]> distances = Flags.Pairs(
        "--migration-distance",
        "Scales α for a move between nodes that share a label. Repeat it, nearest first. "
            + $"[default: {string.Join(", ", Defaults.MigrationDistances.Select(level => $"{level.TopologyKey}={level.Factor}"))}]",
        "label=factor",
        least: 0.0,
        most: 1000,
        "a label and a factor, such as topology.kubernetes.io/zone=0.5"
    );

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
            latePodTimeout,
            schedulerNames,
            spreadReplicas,
        ];
        Array.ForEach(Array.FindAll(all, option => !without.Contains(option.Name)), command.Options.Add);
    }

    public PlacementPolicy Read(ParseResult parsed) =>
        new()
        {
            TimeLimit = parsed.IfGiven(timeLimit) ?? Defaults.TimeLimit,
            EvictionCost = parsed.GetValue(evictionCost),
            MinGain = parsed.GetValue(minGain),
            MinRunTime = parsed.IfGiven(minRunTime) ?? Defaults.MinRunTime,
            MaxDisruptions = parsed.IfGiven(maxDisruptions),
            MigrationDistances = parsed.GetValue(distances) is { Length: > 0 } given
                ? [.. given.Select(level => new MigrationDistance(level.Name, level.Number))]
                : Defaults.MigrationDistances,
            RepairDeadline = parsed.IfGiven(repairDeadline) ?? Defaults.RepairDeadline,
            StepTimeout = parsed.IfGiven(stepTimeout) ?? Defaults.StepTimeout,
            ApprovalTimeout = parsed.IfGiven(approvalTimeout) ?? Defaults.ApprovalTimeout,
            StarvationAfter = parsed.IfGiven(starvationAfter) ?? Defaults.StarvationAfter,
            LatePodTimeout = parsed.IfGiven(latePodTimeout) ?? Defaults.LatePodTimeout,
            SchedulerNames = parsed.GetValue(schedulerNames) ?? [],
            SpreadReplicas = parsed.GetValue(spreadReplicas),
        };
}
