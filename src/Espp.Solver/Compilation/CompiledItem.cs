using System.Runtime.CompilerServices;

namespace Espp.Solver.Compilation;

internal sealed class CompiledItem
{
    public required int Index { get; init; }

    public required Item Source { get; init; }

    public required CompiledService Service { get; init; }

    public required Kind Kind { get; init; }

    public required int First { get; init; }

    public required int Count { get; init; }

    /// <summary>The lower of the item's and the service's limit.</summary>
    public required int MaxPerHost { get; init; }

    public required double Value { get; init; }

    public required ByHost<double>? ValueByHost { get; init; }

    /// <summary>The hosts of the running instances; -1 for one that is not in the problem.</summary>
    public required int[] Running { get; init; }

    /// <summary>By host, how many running instances may stay there.</summary>
    public required Dictionary<int, int>? Homes { get; init; }

    public required double MoveCost { get; init; }

    public required bool Pinned { get; init; }

    public required int[]? Preferences { get; init; }

    public required ItemRules Rules { get; init; }

    public Shape Shape => Kind.Shape;

    /// <summary>Whether its value or size differs between hosts.</summary>
    public bool DependsOnHost => ValueByHost is not null || !Shape.IsUniform;

    /// <summary>How many instances stay on their hosts if none moves. The item's moves are this less those that do stay.</summary>
    public int Stayers => Math.Min(Running.Length, Count);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double ValueOn(int host) => ValueByHost?.IndexOf(host) is >= 0 and var index ? ValueByHost.Values[index] : Value;

    public int RunningOn(int host) => Homes is not null && Homes.TryGetValue(host, out var count) ? count : 0;
}
