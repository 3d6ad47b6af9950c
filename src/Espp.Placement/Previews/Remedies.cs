using Espp.Placement.Api;

namespace Espp.Placement.Previews;

internal sealed record MoreNodes(int Count, string Like, string Pool);

/// <param name="Factor">Times its class's prices.</param>
/// <param name="Hourly">What the whole set would then pay.</param>
/// <param name="Displaces">The sets that would be left waiting for it.</param>
internal sealed record HigherPrice(double Factor, double Hourly, IReadOnlyList<SetKey> Displaces);

/// <summary>What would get a waiting set in. Each is enough alone, and each but the missing room was tried.</summary>
internal sealed record Remedies
{
    /// <summary>It gets in as it is, once recently bound pods may be disturbed.</summary>
    public TimeSpan? Wait { get; init; }

    public IReadOnlyList<Shortfall> Room { get; init; } = [];

    public IReadOnlyList<MoreNodes> Nodes { get; init; } = [];

    public HigherPrice? Price { get; init; }

    /// <summary>The cheapest existing class in which it gets in.</summary>
    public string? Class { get; init; }
}
