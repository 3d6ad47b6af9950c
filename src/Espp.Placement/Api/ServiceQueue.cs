using Espp.Placement.Objects;

namespace Espp.Placement.Api;

internal sealed record ServiceQueue : ClusterObject
{
    public string ResourceVersion { get; init; } = "";

    public long Generation { get; init; }

    public ServiceQueueSpec Spec { get; init; } = new();

    public ServiceQueueStatus? Status { get; init; }

    /// <summary>What could not be read of the spec, naming the field.</summary>
    public string? Fault { get; init; }
}

internal sealed record ServiceQueueSpec
{
    /// <summary>Absent selects no namespace, so the queue is only a parent.</summary>
    public LabelSelector? NamespaceSelector { get; init; }

    public string? Parent { get; init; }

    public Resources? Guarantee { get; init; }

    public Resources? Limit { get; init; }

    public double Weight { get; init; } = 1;
}

/// <summary>Amounts and counts include the queue's descendants.</summary>
internal sealed record ServiceQueueStatus
{
    public long ObservedGeneration { get; init; }

    public Resources? Used { get; init; }

    /// <summary>The guarantee in force.</summary>
    public Resources? Guarantee { get; init; }

    public Resources? Borrowed { get; init; }

    public int WaitingSets { get; init; }

    /// <summary>Its dominant share of the cluster, averaged over the recent past.</summary>
    public double RecentShare { get; init; }

    public QueueSummary Summary { get; init; } = new();

    /// <summary>Valid and GuaranteeScaled.</summary>
    public IReadOnlyList<Condition> Conditions { get; init; } = [];

    public QueueLedger? Ledger { get; init; }
}

/// <summary>Amounts as text, since a printer column would show a map as JSON.</summary>
internal sealed record QueueSummary(string? Used = null, string? Guarantee = null, string? Limit = null, string? Borrowed = null);

/// <summary>What a queue's own namespaces have borrowed. <see cref="Borrowing"/> has held since <see cref="AsOf"/>.</summary>
internal sealed record QueueLedger
{
    public DateTimeOffset AsOf { get; init; }

    /// <summary>In cores, GiB or devices.</summary>
    public IReadOnlyList<Loan> Borrowing { get; init; } = [];

    /// <summary>Calendar months in UTC, newest first.</summary>
    public IReadOnlyList<BorrowedMonth> Months { get; init; } = [];
}

internal sealed record Loan(string Namespace, string Resource, double Amount);

/// <param name="Hours">In hours of a core, GiB or device.</param>
internal sealed record BorrowedMonth(DateTimeOffset Start, IReadOnlyList<Loan> Hours);
