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

    public required Dictionary<int, double>? ValueByHost { get; init; }

    /// <summary>The hosts of the running instances; -1 for one that is not in the problem.</summary>
    public required int[] Running { get; init; }

    /// <summary>By host, how many running instances may stay there.</summary>
    public required Dictionary<int, int>? Homes { get; init; }

    public required double MoveCost { get; init; }

    public required bool Pinned { get; init; }

    public required int[]? Preferences { get; init; }

    public required RuleRole[] Rules { get; init; }

    public Shape Shape => Kind.Shape;

    /// <summary>How many instances stay on their hosts if none moves. The item's moves are this less those that do stay.</summary>
    public int Stayers => Math.Min(Running.Length, Count);

    public double ValueOn(int host) => ValueByHost is not null && ValueByHost.TryGetValue(host, out var value) ? value : Value;

    public int RunningOn(int host) => Homes is not null && Homes.TryGetValue(host, out var count) ? count : 0;
}
