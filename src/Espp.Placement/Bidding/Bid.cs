using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Bidding;

/// <param name="Value">Hourly.</param>
/// <param name="Pinned">A bound pod that may not move.</param>
internal sealed record BidMember(Pod Pod, double Value, bool Pinned = false);

/// <summary>Pods that are placed together or not at all. A member with a node name runs there now.</summary>
internal sealed record Bid
{
    public required string Name { get; init; }

    /// <summary>Bids of one group are alternatives, and may share members.</summary>
    public string? Group { get; init; }

    public required IReadOnlyList<BidMember> Members { get; init; }

    /// <summary>For each of these running members, it or another just like it is left out of the award.</summary>
    public IReadOnlyList<Pod> Drops { get; init; } = [];

    public SetRules Rules { get; init; } = SetRules.None;

    /// <summary>The nodes of the set's pods that are not members. They stay, and count under <see cref="Rules"/>.</summary>
    public IReadOnlyList<string> FixedPodNodes { get; init; } = [];

    public double Penalty { get; init; }

    public bool Required { get; init; }

    public double MigrationCost { get; init; }

    /// <summary>Bids with equal quotas share one.</summary>
    public BidQuota? Quota { get; init; }
}

/// <summary>What the members of the winning bids may request together. A resource named with 0 admits none; one not named is free.</summary>
internal sealed record BidQuota(string Name, IReadOnlyDictionary<string, long> Room);
