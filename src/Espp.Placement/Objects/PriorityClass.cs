namespace Espp.Placement.Objects;

/// <summary>An API server copies this to each pod. It is read for the pods that a preview makes from files and templates.</summary>
internal sealed record PriorityClass : ClusterObject
{
    public int Value { get; init; }

    public bool NeverPreempts { get; init; }

    /// <summary>It serves the pods that name no class.</summary>
    public bool IsDefault { get; init; }
}
