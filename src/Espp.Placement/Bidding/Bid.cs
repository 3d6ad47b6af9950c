using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Bidding;

/// <param name="Value">Hourly.</param>
/// <param name="Pinned">A bound pod that may not move.</param>
internal sealed record BidMember(Pod Pod, double Value, bool Pinned = false);

/// <summary>Pods that are placed together or not at all. A member with a node name runs there now. A bid with no members stands for leaving.</summary>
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

    /// <summary>Those that its members count against. Bids with equal quotas share one.</summary>
    public IReadOnlyList<BidQuota> Quotas { get; init; } = [];

    /// <summary>Quotas against which it counts with other amounts than its members'.</summary>
    public IReadOnlyList<(BidQuota Quota, Resources Amounts)> Charges { get; init; } = [];

    /// <summary>The part of its value that only ranks it, and that nobody pays.</summary>
    public double Bonus { get; init; }

    /// <summary>What the members that are not dropped are worth.</summary>
    public double Value => Members.Where(member => !Drops.Contains(member.Pod)).Sum(member => member.Value);

    /// <summary>The bonus is spread over the members, and α is scaled back so that a move costs the same with it.</summary>
    public Bid WithBonus(double bonus)
    {
        var factor = 1 + (bonus / Value);
        return this with
        {
            Members = [.. Members.Select(member => member with { Value = member.Value * factor })],
            MigrationCost = MigrationCost / factor,
            Bonus = Bonus + bonus,
        };
    }
}

/// <summary>What the members of the winning bids may request together. A resource named with 0 admits none; one not named is free.</summary>
internal sealed record BidQuota(string Name, IReadOnlyDictionary<string, long> Room);
