namespace Espp.Placement.Objects;

internal sealed record ClusterNamespace : ClusterObject
{
    public Labels Labels { get; init; } = Labels.None;
}
