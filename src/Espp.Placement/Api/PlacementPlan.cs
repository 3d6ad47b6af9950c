using Espp.Placement.Objects;

namespace Espp.Placement.Api;

internal sealed record PlacementPlan : ClusterObject
{
    public DateTimeOffset CreatedAt { get; init; }

    public PlanSpec Spec { get; init; } = new();

    /// <summary>Absent until the first progress is recorded.</summary>
    public PlanStatus? Status { get; init; }
}

internal enum PlanPurpose
{
    /// <summary>Binds sets into free room. Each set stands or falls alone.</summary>
    Place,

    /// <summary>Evicts or moves pods for a more valuable placement.</summary>
    Optimize,

    /// <summary>Evicts what is left of a set that could not be repaired.</summary>
    Release,

    /// <summary>Evicts a pod that its own service is replacing: its template is outdated, or its node is gone.</summary>
    Replace,
}

internal sealed record PlanSpec
{
    public PlanPurpose Purpose { get; init; }

    public string Summary { get; init; } = "";

    /// <summary>Hourly value of the solution that the plan came from.</summary>
    public double Value { get; init; }

    public double Bound { get; init; }

    /// <summary>Percent; absent where it is not finite.</summary>
    public double? Gap { get; init; }

    /// <summary>Hourly value that the actions add, after the costs of disruption.</summary>
    public double Gain { get; init; }

    /// <summary>The one field that a person edits. False while a plan waits in approve mode; absent where no approval is needed.</summary>
    public bool? Approved { get; init; }

    /// <summary>A plan written in dry-run mode is never carried out.</summary>
    public bool DryRun { get; init; }

    public IReadOnlyList<PlanAction> Actions { get; init; } = [];

    /// <summary>Actions left off to keep the object within the size limit. Such a plan is dropped, not resumed, after a restart.</summary>
    public int OmittedActions { get; init; }
}

internal enum ActionType
{
    Bind,
    Evict,

    /// <summary>A KubeVirt live migration.</summary>
    Migrate,
}

/// <summary>An action starts once every action of a lower <see cref="Step"/> is done.</summary>
internal sealed record PlanAction
{
    public int Step { get; init; }

    public ActionType Type { get; init; }

    /// <summary>As Kind/namespace/name.</summary>
    public required SetKey Set { get; init; }

    public string Component { get; init; } = "";

    /// <summary>For a bind that <see cref="Replaces"/> a pod, absent: the replacement does not exist yet.</summary>
    public string? Pod { get; init; }

    public string? Uid { get; init; }

    /// <summary>Where the pod is bound or migrated to, or evicted from.</summary>
    public required string Node { get; init; }

    /// <summary>For the bind of a move: the UID of the pod that is moved.</summary>
    public string? Replaces { get; init; }

    /// <summary>For the bind of a move: the room reserved until the replacement exists, as quantities.</summary>
    public Resources? Requests { get; init; }

    /// <summary>For a bind that follows other steps: the size that the set is whole at, as in "web=3,db=2". By then its pods may not show it.</summary>
    public string? Level { get; init; }

    /// <summary>For an eviction or a migration: why. For a bind: why that node.</summary>
    public string? Reason { get; init; }
}

internal enum PlanPhase
{
    Executing,
    AwaitingApproval,
    Completed,
    Failed,
    Expired,
    DryRun,
}

internal enum ActionState
{
    Pending,
    Started,
    Done,
    Failed,
    Skipped,
}

internal sealed record PlanStatus
{
    public PlanPhase Phase { get; init; }

    public string? Message { get; init; }

    /// <summary>Actions done of all, as in "3/5".</summary>
    public string? Progress { get; init; }

    /// <summary>One for each of the spec's actions, in order.</summary>
    public IReadOnlyList<ActionState> ActionStates { get; init; } = [];

    public DateTimeOffset? FinishedAt { get; init; }
}
