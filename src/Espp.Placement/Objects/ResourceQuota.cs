namespace Espp.Placement.Objects;

internal sealed record ResourceQuota : ClusterObject
{
    /// <summary>For each limit, how much of it is unused.</summary>
    public ValueList<(string Resource, decimal Amount)> Unused { get; init; } = [];
}
