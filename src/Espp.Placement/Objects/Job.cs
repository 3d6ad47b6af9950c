namespace Espp.Placement.Objects;

/// <summary>What a Job's podFailurePolicy makes of an evicted pod, at worst.</summary>
internal enum EvictionEffect
{
    Counted,
    Ignored,
    Fatal,
}

internal sealed record Job : WorkloadOwner
{
    public const int DefaultBackoffLimit = 6;

    public int BackoffLimit { get; init; } = DefaultBackoffLimit;

    public int? BackoffLimitPerIndex { get; init; }

    public EvictionEffect EvictionEffect { get; init; }

    public int Failures { get; init; }

    /// <summary>Its pods that are pending or running.</summary>
    public int Active { get; init; }

    /// <summary>It fails at activeDeadlineSeconds, and that clock runs while its pods wait for room.</summary>
    public bool HasDeadline { get; init; }

    /// <summary>The controller that decides spec.suspend, such as Kueue or a JobSet, and would undo a change of ours.</summary>
    public string? Manager { get; init; }

    public bool IsSuspended { get; init; }

    /// <summary>Its controller has acted on the suspension, or it has ended.</summary>
    public bool HasStopped { get; init; }

    /// <summary>The action under which we suspended it, until we have resumed it.</summary>
    public string? SuspendedBy { get; init; }

    public bool MayBeSuspended => Manager is null && (!IsSuspended || SuspendedBy is not null);

    /// <summary>We left our mark on it, and its pods are on their way out or someone else has resumed it.</summary>
    public bool IsDueToResume => SuspendedBy is not null && (HasStopped || !IsSuspended);

    /// <summary>Whether the Job goes on if these pods of it are evicted.</summary>
    /// <param name="uncounted">Failures that <see cref="Failures"/> does not show yet.</param>
    public bool SurvivesEviction(IReadOnlyCollection<Pod> victims, int uncounted) =>
        EvictionEffect switch
        {
            EvictionEffect.Ignored => true,
            EvictionEffect.Fatal => false,
            _ => (long)Failures + uncounted + victims.Count <= BackoffLimit
                && !victims.Any(pod => pod.IndexFailures >= BackoffLimitPerIndex),
        };
}
