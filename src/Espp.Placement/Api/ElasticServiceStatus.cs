using Espp.Placement.Common;

namespace Espp.Placement.Api;

internal enum ServicePhase
{
    Pending,
    Placed,
    Degraded,
}

internal sealed record ElasticServiceStatus
{
    public ServicePhase Phase { get; init; }

    public long ObservedGeneration { get; init; }

    /// <summary>Bound pods of those demanded, as in "3/5".</summary>
    public string? Pods { get; init; }

    /// <summary>For the scale subresource: the bound pods of the scaled component.</summary>
    public int Replicas { get; init; }

    /// <summary>For the scale subresource.</summary>
    public string? Selector { get; init; }

    public IReadOnlyList<ComponentStatus> Components { get; init; } = [];

    /// <summary>Placed, Available and SloAtRisk, and BudgetMiscounted while it holds.</summary>
    public IReadOnlyList<Condition> Conditions { get; init; } = [];

    public Ledger? Ledger { get; init; }
}

internal sealed record ComponentStatus
{
    public string Name { get; init; } = "";

    /// <summary>What the spec and the elasticity rules ask for now.</summary>
    public int Demanded { get; init; }

    /// <summary>The count at which the set was last placed whole; 0 while it holds nothing.</summary>
    public int Admitted { get; init; }

    public int Bound { get; init; }

    public int Ready { get; init; }

    public DateTimeOffset? LastScaleTime { get; init; }

    /// <summary>For a selector component: when its newest pod was bound. An owner that is older has run under this service.</summary>
    public DateTimeOffset? LastBindTime { get; init; }
}

internal sealed record Condition(
    string Type,
    string Status,
    string Reason,
    string Message,
    long ObservedGeneration,
    DateTimeOffset LastTransitionTime
)
{
    public const string Placed = nameof(Placed);
    public const string Available = nameof(Available);
    public const string SloAtRisk = nameof(SloAtRisk);
    public const string BudgetMiscounted = nameof(BudgetMiscounted);

    /// <summary>The parts of <see cref="Message"/>; not stored, so null in a condition that was read.</summary>
    internal StatusMessage? Why { get; init; }

    /// <summary>Whether this says nothing that a stored condition does not, whatever their details.</summary>
    public bool Repeats(Condition stored) =>
        (Type, Status, Reason) == (stored.Type, stored.Status, stored.Reason) && (Why ?? Message).HasCauseOf(stored.Message);
}

internal enum LedgerState
{
    /// <summary>The demanded set is not placed. This spends the error budget.</summary>
    Down,

    Up,

    /// <summary>Not available, through the tenant's own doing.</summary>
    Excused,
}

/// <summary>
/// One billing period's account as of a moment. <see cref="State"/> and <see cref="HourlyRate"/> have held since then,
/// so the account at any later time follows from it without a write.
/// </summary>
internal sealed record Ledger
{
    public DateTimeOffset PeriodStart { get; init; }

    public DateTimeOffset PeriodEnd { get; init; }

    public DateTimeOffset AsOf { get; init; }

    public LedgerState State { get; init; }

    public double HourlyRate { get; init; }

    public double Fees { get; init; }

    public double DowntimeSeconds { get; init; }

    public double ExcusedSeconds { get; init; }

    /// <summary>Percent over the whole period, if there is no more downtime.</summary>
    public double Availability { get; init; } = 100;

    /// <summary>Negative once the SLO is breached; absent without an SLO.</summary>
    public double? ErrorBudgetLeftSeconds { get; init; }

    public double CreditOwed { get; init; }

    /// <summary>The last 12 periods that ended, newest first.</summary>
    public IReadOnlyList<ClosedPeriod> ClosedPeriods { get; init; } = [];
}

internal sealed record ClosedPeriod(
    DateTimeOffset PeriodStart,
    DateTimeOffset PeriodEnd,
    double Fees,
    double DowntimeSeconds,
    double Availability,
    double CreditOwed
);
