namespace Espp.Placement.Objects;

/// <summary>A built-in object whose controller keeps pods.</summary>
internal abstract record WorkloadOwner : GangOwner
{
    /// <summary>How many pods its controller wants to run now.</summary>
    public int Replicas { get; init; }

    /// <summary>Null where its pods are counted with another owner: a Deployment's ReplicaSet.</summary>
    public Labels? TemplateLabels { get; init; }
}

internal sealed record Deployment : WorkloadOwner
{
    /// <summary>Its last old pod goes only once all but so many of the new ones are available.</summary>
    public int MaxUnavailable { get; init; }
}

internal sealed record ReplicaSet : WorkloadOwner
{
    /// <summary>The name of the Deployment that controls it, if one does.</summary>
    public string? Deployment { get; init; }

    /// <summary>The Deployment rolls out to the ReplicaSet with the highest, in a rollback too.</summary>
    public long? RevisionNumber { get; init; }
}

internal sealed record StatefulSet : WorkloadOwner
{
    /// <summary>It makes each pod only once those before it are ready, which is the default.</summary>
    public bool IsOrdered { get; init; }
}
