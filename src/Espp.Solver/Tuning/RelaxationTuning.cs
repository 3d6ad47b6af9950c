namespace Espp.Solver.Tuning;

/// <summary>The parameters of the linear programs, and of the branching and rounding that rest on them.</summary>
internal static class RelaxationTuning
{
    // Column generation over pools and patterns.
    /// <summary>The weight of the best duals so far in those at which columns are priced.</summary>
    public const double Smoothing = 0.6;

    public const int MostIdleRounds = 30;

    /// <summary>A precision is the gap at which a relaxation counts as solved, as a fraction of the problem's magnitude.</summary>
    public const double PoolPrecision = 1e-12;

    public const double RootPrecision = 1e-4;
    public const double BranchPrecision = 3 * RootPrecision;
    public const double PlanPrecision = 5 * RootPrecision;

    /// <summary>Of a set's unused columns; a larger set keeps more.</summary>
    public const int LeastColumnsKept = 3;

    public const int PatternsKeptPerRow = 4;

    // Plans from patterns.
    /// <summary>The first plan keeps a running service if its reduced cost is above this fraction of its worth.</summary>
    public const double LeastReducedCostToStay = 0.02;

    public const double MoveCostFactor = 2;
    public const double LeastMoveCostOfValue = 0.01;
    public const double LeastPatternAmount = 1e-4;
    public const double WholePatternAmount = 0.99;
    public const double LeastSlotPriceOfAverage = 1e-3;

    // Branching.
    public const int StepsPerDive = 4;

    /// <summary>Rounding a service costs little if less than this part of the bound is at stake.</summary>
    public const double NegligibleShare = 5e-4;

    // The knapsack search.
    public const long KnapsackStepsPerRound = 500_000;
    public const int LeastKnapsackSteps = 500;
    public const double KnapsackPrecision = 2e-5;
    public const int SurrogateSteps = 5;
    public const double SurrogateStepSize = 0.4;
    public const double LeastSurrogateWeight = 1e-4;

    // The simplex method.
    public const long MostPivotsPerRowOrSet = 500;
    public const int PivotsPerBudgetCheck = 16;
    public const int PartialPricingColumns = 60;
    public const int PartialPricingColumnsPerRow = 3;
    public const int PivotsPerRefresh = 1000;
    public const int PivotsPerRefreshPerRow = 10;

    // The search over a table of choices.
    /// <summary>A linear program costs about as much as this many nodes.</summary>
    public const double NodesPerLinearProgram = 400;

    public const int NodesPerBudgetCheck = 256;

    /// <summary>The first search aims this fraction of the gap below the bound, and each later one further.</summary>
    public const double FirstAimBelowBound = 1 / 32.0;

    public const double AimGrowth = 1.5;
    public const double SubtreeLearningRate = 0.3;
    public const double SubtreeDecay = 0.02;

    // The paper's column generation.
    /// <summary>The master has tailed off once it gains less than this fraction in <see cref="TailRounds"/> rounds.</summary>
    public const double TailingOff = 0.001;

    public const int TailRounds = 5;
}
