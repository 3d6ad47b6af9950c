namespace Espp.Placement.Objects;

internal sealed record DisruptionBudget : ClusterObject
{
    /// <summary>Null selects nothing.</summary>
    public LabelSelector? Selector { get; init; }

    /// <summary>0 while the status is behind the spec, as the API server then refuses too.</summary>
    public int DisruptionsAllowed { get; init; }

    /// <summary>The policy is AlwaysAllow, or enough pods are healthy.</summary>
    public bool UnreadyPodsGoFree { get; init; }
}
