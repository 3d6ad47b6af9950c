namespace Espp.Solver;

public enum SolveStatus
{
    /// <summary>The placements obey every rule of the problem.</summary>
    Feasible,

    /// <summary>Proven: the required services cannot all be placed.</summary>
    Infeasible,

    /// <summary>The limit came before any placement of the required services was found.</summary>
    Unknown,
}

public sealed record Solution
{
    public required SolveStatus Status { get; init; }

    public required double Value { get; init; }

    /// <summary>No placement is worth more.</summary>
    public required double Bound { get; init; }

    /// <summary>100 × (bound − value) / |value|; infinite where the value is 0 and the bound is not.</summary>
    public double Gap => Bound <= Value ? 0 : 100 * (Bound - Value) / Math.Abs(Value);

    /// <summary>Service to item to the hosts of its instances. Services left out are absent.</summary>
    public required IReadOnlyDictionary<string, IReadOnlyDictionary<string, IReadOnlyList<string>>> Placements { get; init; }

    public int Moves { get; init; }

    /// <summary>Host to resource to dual price: what one more unit there is worth. Empty where no prices were computed.</summary>
    public required IReadOnlyDictionary<string, IReadOnlyDictionary<string, double>> Prices { get; init; }

    public TimeSpan Elapsed { get; init; }
}
