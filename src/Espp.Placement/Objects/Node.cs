namespace Espp.Placement.Objects;

internal sealed record Node : ClusterObject
{
    public const string HostnameLabel = "kubernetes.io/hostname";

    public Labels Labels { get; init; } = Labels.None;

    public Resources Allocatable { get; init; } = Resources.None;

    /// <summary>False only where the Ready condition is False or Unknown.</summary>
    public bool Ready { get; init; } = true;

    /// <summary>Hourly cost of keeping the node on, from the annotation espp.dev/opening-cost.</summary>
    public double OpeningCost { get; init; }

    /// <summary>The node's value of a topology key. A node without a hostname label is still a host of its own.</summary>
    public string? Domain(string topologyKey) => Labels[topologyKey] ?? (topologyKey == HostnameLabel ? Name : null);
}
