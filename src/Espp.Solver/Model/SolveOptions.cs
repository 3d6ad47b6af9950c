namespace Espp.Solver;

public enum SolveMethod
{
    /// <summary>Anytime, guided by dual prices, and never worse than <see cref="Greedy"/>.</summary>
    Auto,

    /// <summary>The paper's column generation.</summary>
    ColGen,

    /// <summary>The paper's integer program.</summary>
    Direct,

    Greedy,
}

public sealed record SolveOptions
{
    public SolveMethod Method { get; init; }

    public TimeSpan TimeLimit { get; init; } = TimeSpan.FromSeconds(2);

    /// <summary>
    /// Replaces the time limit with a count of work, so that a seed always gives the same placement. A unit is roughly a millisecond.
    /// </summary>
    public long? WorkLimit { get; init; }

    /// <summary>Stop once this gap, in percent, is proven.</summary>
    public double TargetGap { get; init; }

    public int Seed { get; init; } = 1;

    /// <summary>Threads to use; 0 is all cores.</summary>
    public int Threads { get; init; }
}
