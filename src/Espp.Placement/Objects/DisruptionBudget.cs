namespace Espp.Placement.Objects;

/// <summary>A count of pods, or a percentage of them.</summary>
internal sealed record Portion(int Amount, bool IsPercent)
{
    /// <summary>Rounded up, as the disruption controller does.</summary>
    public int Of(int total) => IsPercent ? (int)((((long)total * Amount) + 99) / 100) : Amount;
}

internal sealed record DisruptionBudget : ClusterObject
{
    /// <summary>Null selects nothing.</summary>
    public LabelSelector? Selector { get; init; }

    public Portion? MinAvailable { get; init; }

    public Portion? MaxUnavailable { get; init; }

    /// <summary>Its unhealthyPodEvictionPolicy is AlwaysAllow.</summary>
    public bool AlwaysEvictsUnready { get; init; }

    /// <summary>0 while the status is behind the spec, as the API server then refuses too.</summary>
    public int DisruptionsAllowed { get; init; }

    /// <summary>The policy is AlwaysAllow, or enough pods are healthy.</summary>
    public bool UnreadyPodsGoFree { get; init; }

    public int ExpectedPods { get; init; }

    public int HealthyPods { get; init; }

    /// <summary>Kubernetes takes its expected count from the scale subresource of the pods' owners.</summary>
    public bool DependsOnScale => MaxUnavailable is not null || MinAvailable?.IsPercent == true;

    /// <summary>The status that the disruption controller gives for these counts.</summary>
    public DisruptionBudget Counting(int expected, int healthy)
    {
        var desired = Math.Max(0, MinAvailable?.Of(expected) ?? expected - MaxUnavailable?.Of(expected) ?? 0);
        return this with
        {
            ExpectedPods = expected,
            HealthyPods = healthy,
            DisruptionsAllowed = Math.Max(0, healthy - desired),
            UnreadyPodsGoFree = AlwaysEvictsUnready || (desired > 0 && healthy >= desired),
        };
    }
}
