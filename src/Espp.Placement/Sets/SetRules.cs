using Espp.Placement.Objects;

namespace Espp.Placement.Sets;

/// <summary>How the members of one set stand relative to each other.</summary>
/// <param name="MaxPerDomain">Most members in one domain of <paramref name="SpreadBy"/>; 0 is no limit. A node without that label takes none.</param>
/// <param name="CollocateBy">All members share one domain of this key.</param>
internal sealed record SetRules(string SpreadBy, int MaxPerDomain, string? CollocateBy)
{
    public static SetRules None { get; } = new(Node.HostnameLabel, 0, null);

    /// <summary>The node of a member that counts for collocation only, because the arriving pods will replace it.</summary>
    public string? Anchor { get; init; }
}
