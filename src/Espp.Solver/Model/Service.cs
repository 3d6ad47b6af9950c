namespace Espp.Solver;

/// <summary>A set of items that is placed whole or not at all.</summary>
public sealed record Service
{
    public required string Name { get; init; }

    public required IReadOnlyList<Item> Items { get; init; }

    /// <summary>Most instances of the service on one host; 0 is no limit.</summary>
    public int MaxPerHost { get; init; } = 1;

    /// <summary>Subtracted if the service is left out.</summary>
    public double Penalty { get; init; }

    /// <summary>The problem is infeasible unless the service is placed.</summary>
    public bool Required { get; init; }

    /// <summary>α: each moved instance costs α times its item's value.</summary>
    public double MigrationCost { get; init; }

    /// <summary>Running instances may not move. The service may still be left out.</summary>
    public bool Pinned { get; init; }

    /// <summary>A host label: all instances stand on hosts that have it, with one value.</summary>
    public string? CollocateBy { get; init; }

    /// <summary>
    /// Services of one group are alternative bids: at most one is placed.
    /// Placing any of them meets <see cref="Required"/> and avoids <see cref="Penalty"/> for all.
    /// </summary>
    public string? Group { get; init; }
}
