using System.Collections.Frozen;

namespace Espp.Solver;

public sealed record Host
{
    public required string Name { get; init; }

    /// <summary>A missing resource is 0.</summary>
    public required IReadOnlyDictionary<string, long> Capacity { get; init; }

    public IReadOnlyDictionary<string, string> Labels { get; init; } = FrozenDictionary<string, string>.Empty;

    /// <summary>Subtracted once if any instance is placed here.</summary>
    public double OpeningCost { get; init; }

    /// <summary>By resource: an instance takes its size times this factor here, rounded up.</summary>
    public IReadOnlyDictionary<string, double> SizeFactors { get; init; } = FrozenDictionary<string, double>.Empty;
}
