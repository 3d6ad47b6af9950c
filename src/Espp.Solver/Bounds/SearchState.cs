using Espp.Solver.Compilation;
using Espp.Solver.Matching;
using Espp.Solver.Packings;

namespace Espp.Solver.Bounds;

/// <summary>What is known so far: the best placement, the lowest true bound, and prices. Used by one thread at a time.</summary>
internal sealed class SearchState(CompiledProblem problem, SolveOptions options, FrozenPacking start)
{
    private double? valueStep;

    public CompiledProblem Problem { get; } = problem;

    public SolveOptions Options { get; } = options;

    public FrozenPacking Best { get; private set; } = start;

    public double Bound { get; private set; } = SimpleBound.Of(problem);

    public HostPrices? Prices { get; set; }

    /// <summary>Prices for each host that steer the search in place of <see cref="Prices"/>. No bound rests on them.</summary>
    public HostPrices? SteeringPrices { get; set; }

    /// <inheritdoc cref="ValueSteps.Of"/>
    public double ValueStep => valueStep ??= ValueSteps.Of(Problem);

    /// <summary>Proven by a bound that lies below the value of every possible placement.</summary>
    public bool IsInfeasible => Best.Score.Missing > 0 && Bound < (-1.001 * Problem.Magnitude) - 1e-9;

    /// <summary>The value that would meet the target gap.</summary>
    public double Goal =>
        Bound - (10 * Problem.Tolerance) - (Math.Abs(Bound) * Options.TargetGap / (100 + (Bound > 0 ? Options.TargetGap : 0)));

    public bool IsDone => IsInfeasible || (Best.Score.Missing == 0 && Best.Score.Value >= Goal);

    public SearchState Copy() => (SearchState)MemberwiseClone();

    /// <summary>Makes the placement the incumbent if it is better.</summary>
    public void Submit(FrozenPacking? placement)
    {
        if (placement is not null && placement.Score.Beats(Best.Score, Problem.Tolerance))
        {
            Best = placement;
        }
    }

    public void Tighten(double bound)
    {
        if (ValueStep > 0 && double.IsFinite(bound))
        {
            bound = Math.Min(bound, Math.Floor((bound + (1000 * Problem.Tolerance)) / ValueStep) * ValueStep);
        }

        if (bound < Bound)
        {
            Bound = bound;
        }
    }
}
