namespace Espp.Placement.Objects;

internal sealed record ClusterNamespace : ClusterObject
{
    /// <summary>The API server gives every namespace this label.</summary>
    public const string NameLabel = "kubernetes.io/metadata.name";

    public Labels Labels { get; init; } = Labels.None;
}
