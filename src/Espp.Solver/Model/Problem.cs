using System.Collections.Frozen;

namespace Espp.Solver;

/// <summary>An Elastic Service Placement Problem: choose services, and hosts for all their instances, for the most value.</summary>
public sealed record Problem
{
    public required IReadOnlyList<Host> Hosts { get; init; }

    public required IReadOnlyList<Service> Services { get; init; }

    /// <summary>Constraints on where tagged instances stand relative to each other.</summary>
    public IReadOnlyList<Rule> Rules { get; init; } = [];

    public IReadOnlyList<Quota> Quotas { get; init; } = [];

    /// <summary>Nearest level first. A move takes the factor of the first level whose label both hosts share, else 1.</summary>
    public IReadOnlyList<MigrationDistance> MigrationDistances { get; init; } = [];
}

/// <summary>Scales the cost of a move between two hosts that have the same value of a label.</summary>
public sealed record MigrationDistance(string TopologyKey, double Factor);

/// <summary>
/// Caps the summed <see cref="Item.Size"/> of the named services that are placed. Resources that it does not name are free.
/// </summary>
public sealed record Quota(string Name, IReadOnlyList<string> Services, IReadOnlyDictionary<string, long> Limit)
{
    /// <summary>By service: what it counts against the limit when placed, in place of its size. It need not be among the named services.</summary>
    public IReadOnlyDictionary<string, IReadOnlyDictionary<string, long>> Charges { get; init; } =
        FrozenDictionary<string, IReadOnlyDictionary<string, long>>.Empty;
}
