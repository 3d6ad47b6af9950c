namespace Espp.Solver.Tuning;

/// <summary>
/// How a solve divides its budget. A share is a fraction of what is left when the phase starts; a length is in nanoseconds.
/// </summary>
internal static class BudgetShares
{
    // The whole solve.
    /// <summary>The rest is for polishing and checking the result.</summary>
    public const double Search = 0.985;

    public const double LeastPolishLength = 20e6;

    // The greedy method.
    /// <summary>How far the first greedy pass may overrun: an answer a little late is worth more than an empty one on time.</summary>
    public const double GreedyGraceLength = 250e6;

    public const double RuleOutMisfits = 0.2;

    // The auto method, before its portfolio.
    public const double Displace = 0.05;
    public const double MostForDisplace = 0.9;

    /// <summary>Under a short limit, letting valuable services in matters more than a bound.</summary>
    public const double LeastDisplaceLength = 20e6;

    public const double PlaceRequiredEvenly = 0.8;
    public const double CoarsePools = 0.9;
    public const double FinePoolsOfSmallProblem = 0.1;
    public const double ExactSolveOfSmallProblem = 0.5;

    // The portfolio's rounds.
    public const int FewestRounds = 25;
    public const double MostRoundLength = 100e6;

    /// <summary>How long a worker searches before it looks whether the round is over.</summary>
    public const double SearchSliceLength = 2e6;

    // The steps of the portfolio's workers.
    public const double FinePools = 0.15;
    public const double Subgradient = 0.1;
    public const double BuildEvenly = 0.5;
    public const double BuildFromPools = 0.5;
    public const double PlanAroundRunning = 0.3;
    public const double PatternRoot = 0.75;
    public const double PatternRootForBoundOnly = 0.3;
    public const double Dive = 0.4;
    public const double Branch = 0.1;
    public const double IntegerProgramStep = 0.7;

    // Local search.
    public const double PatientBuild = 0.4;
    public const double OneChange = 0.25;
    public const double RepairOfPlan = 0.8;

    /// <summary>A brisk repair gives up after this long without progress.</summary>
    public const double IdleRepair = 0.05;

    // Column generation and the integer program.
    public const double GenerateColumns = 0.6;

    /// <summary>CP-SAT is given 95% of the time that is left, so that it can stop within it.</summary>
    public const double CpSatSecondsPerNanosecond = 0.95e-9;
}
