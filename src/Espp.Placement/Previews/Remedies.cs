using Espp.Placement.Api;
using Espp.Placement.Objects;

namespace Espp.Placement.Previews;

internal sealed record MoreNodes(int Count, string Like, string Pool);

/// <param name="Factor">Times its class's prices.</param>
/// <param name="Hourly">What the whole set would then pay.</param>
/// <param name="Displaces">The sets that would be left waiting for it.</param>
internal sealed record HigherPrice(double Factor, double Hourly, IReadOnlyList<SetKey> Displaces);

/// <param name="Field">"limit" or "guarantee".</param>
/// <param name="To">The new amounts, of the resources that change.</param>
internal sealed record QueueRaise(string Queue, string Field, Resources To);

/// <summary>What would get a waiting set in. Each is enough alone, and each but the missing room was tried.</summary>
internal sealed record Remedies
{
    /// <summary>It gets in as it is, once the next plans are through and recently bound pods may be disturbed.</summary>
    public TimeSpan? Wait { get; init; }

    /// <summary>A cap on disruptions under which it gets in.</summary>
    public int? MaxDisruptions { get; init; }

    public IReadOnlyList<Shortfall> Room { get; init; } = [];

    public IReadOnlyList<MoreNodes> Nodes { get; init; } = [];

    public HigherPrice? Price { get; init; }

    /// <summary>Changes to its queue and those above it, which are needed together.</summary>
    public IReadOnlyList<QueueRaise>? Queues { get; init; }

    /// <summary>The cheapest existing class in which it gets in.</summary>
    public string? Class { get; init; }
}
