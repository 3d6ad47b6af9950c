using Espp.Solver;

namespace Espp.Placement.Plans;

/// <summary>The provider's levers on effort, churn and patience.</summary>
internal sealed record PlacementPolicy
{
    public const int UsualDisruptions = 100;

    /// <summary>The share of the effort that a solve for a single set gets.</summary>
    public const double ShareForOneSet = 0.025;

    /// <summary>For placing sets in free room. A re-optimisation gets this much for every 10,000 pods.</summary>
    public TimeSpan TimeLimit { get; init; } = TimeSpan.FromSeconds(2);

    /// <summary>Replaces the time limit, for repeatable runs.</summary>
    public long? WorkLimit { get; init; }

    /// <summary>The share of the effort that a solve of a whole large cluster gets.</summary>
    public double ShareIfLarge { get; init; } = 1;

    /// <summary>0 is all cores.</summary>
    public int Threads { get; init; }

    /// <summary>The share of a victim's revenue that its eviction costs, beyond the loss of that revenue.</summary>
    public double EvictionCost { get; init; } = 0.3;

    /// <summary>A disruption must gain this share of the value that it gives up.</summary>
    public double MinGain { get; init; } = 0.05;

    public TimeSpan MinRunTime { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>Most pods that the running plans together evict or move. Null is <see cref="UsualDisruptions"/>, or the size of the largest set.</summary>
    public int? MaxDisruptions { get; init; }

    /// <summary>Replaces every class's α.</summary>
    public double? MigrationCost { get; init; }

    public IReadOnlyList<MigrationDistance> MigrationDistances { get; init; } =
    [new("topology.kubernetes.io/rack", 0.25), new("topology.kubernetes.io/zone", 0.5)];

    /// <summary>How long a set may stay partial before any waiting set may take its room.</summary>
    public TimeSpan RepairDeadline { get; init; } = TimeSpan.FromMinutes(1);

    /// <summary>How long a plan waits for a replacement pod to appear and be ready.</summary>
    public TimeSpan StepTimeout { get; init; } = TimeSpan.FromMinutes(2);

    /// <summary>How long after its grace period a terminating pod is still expected to go.</summary>
    public TimeSpan TerminationSlack { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>How long a live migration may take from its start, beyond the time that its memory needs.</summary>
    public TimeSpan MigrationTimeout { get; init; } = TimeSpan.FromMinutes(20);

    public TimeSpan ApprovalTimeout { get; init; } = TimeSpan.FromMinutes(15);

    /// <summary>How long a set is left undisturbed after its eviction or move failed. It doubles with each failure.</summary>
    public TimeSpan FailureBackoff { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>How long a lone pod waits for an ElasticService that may have been applied with it.</summary>
    public TimeSpan LonePodDelay { get; init; } = TimeSpan.FromSeconds(2);

    /// <summary>For how long after a gang's start room is held for its late pods.</summary>
    public TimeSpan LatePodTimeout { get; init; } = TimeSpan.FromMinutes(5);

    /// <summary>The scheduler names that are ours besides espp.</summary>
    public IReadOnlyList<string> SchedulerNames { get; init; } = [];

    /// <summary>The outage that the SLA premium looks ahead to.</summary>
    public TimeSpan SlaHorizon { get; init; } = TimeSpan.FromMinutes(15);

    /// <summary>A set that has waited this long has room held for it.</summary>
    public TimeSpan StarvationAfter { get; init; } = TimeSpan.FromMinutes(5);

    /// <summary>In this time a waiting set's bid for free room doubles, and then it grows no more.</summary>
    public TimeSpan AgingPeriod { get; init; } = TimeSpan.FromHours(1);

    /// <summary>Of equally valuable nodes, replicas and pods without requests take different ones.</summary>
    public bool SpreadReplicas { get; init; } = true;

    public bool RequireApproval { get; init; }

    public TimeSpan ReoptimizationTime(int pods) => TimeLimit * Math.Max(1, pods / 10_000.0);

    public PlacementPolicy WithEffort(double share) =>
        this with { TimeLimit = TimeLimit * share, WorkLimit = WorkLimit is { } work ? (long)Math.Ceiling(work * share) : null };
}
