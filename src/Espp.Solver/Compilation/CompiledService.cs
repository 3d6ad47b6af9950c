namespace Espp.Solver.Compilation;

/// <summary>Alternative services, of which at most one is placed. A service without a group is a bidder of its own.</summary>
internal sealed class Bidder(int index)
{
    public int Index { get; } = index;

    public List<CompiledService> Bids { get; } = new(1);

    public bool Required { get; set; }

    public double Penalty { get; set; }
}

internal sealed class CompiledService
{
    public const int NoLimit = int.MaxValue;

    public required int Index { get; init; }

    public required Service Source { get; init; }

    public required Bidder Bidder { get; init; }

    /// <summary>The service's instances are numbered consecutively from here.</summary>
    public required int First { get; init; }

    public required int Count { get; init; }

    public required int MaxPerHost { get; init; }

    public required Topology? Collocation { get; init; }

    /// <summary>Those with instances, in the order in which they are best placed.</summary>
    public CompiledItem[] Items { get; set; } = [];

    public (int Row, long Amount)[] QuotaUse { get; set; } = [];

    /// <summary>No placement of the service gains more than this, the avoided penalty included.</summary>
    public double Ceiling { get; set; }

    /// <summary>The sum over resources of its part of the whole cluster.</summary>
    public double Share { get; set; }

    /// <summary>The instances that could stay where they run.</summary>
    public int Keepable { get; set; }

    public bool HasRules { get; set; }

    /// <summary>Cleared once it is proven that the service fits in no placement.</summary>
    public bool IsPlaceable { get; set; } = true;

    public double Density => Ceiling / (Share + 1e-12);
}
