namespace Espp.Solver.Tuning;

/// <summary>The sizes at which the solver changes its approach, or stops keeping more.</summary>
internal static class SizeLimits
{
    // The integer program.
    /// <summary>Up to this size, the auto method solves a problem exactly at once.</summary>
    public const int SmallProgramCells = 400;

    /// <summary>Up to this size, it tries the program when patterns have no more to give.</summary>
    public const int MediumProgramCells = 3000;

    /// <summary>Up to this size, it tries the program when it has found nothing feasible.</summary>
    public const int LastResortProgramCells = 100_000;

    /// <summary>Beyond this the model takes gigabytes and yields nothing.</summary>
    public const int MostProgramCells = 1_000_000;

    /// <summary>From this size on, CP-SAT runs without presolve and probing.</summary>
    public const int NoPresolveVariables = 2000;

    /// <summary>From this size on, CP-SAT can take seconds to notice that its time is up.</summary>
    public const int SlowToStopVariables = 5000;

    // The table of choices.
    public const int MostChoices = 5000;
    public const int MostChoiceDepth = 200;
    public const int MostListingSteps = 20 * MostChoices;
    public const int MostResourcesCompared = 4;

    /// <summary>The search keeps at most twice this many states, about 30 MB.</summary>
    public const int StatesPerGeneration = 300_000;

    // Pools and matchings.
    public const int MostPoolRows = 100;
    public const int MostKindsTriedForPools = 500;

    /// <summary>Of more resources than this, only the most demanded get rows.</summary>
    public const int MostPooledResources = 16;

    /// <summary>From this size on, a pool is not limited by the slots that its hosts have for a kind.</summary>
    public const int MostKindHostPairs = 500_000;

    public const int MostCachedShapes = 500;

    // Overloads.
    /// <summary>Hosts are overloaded in the search only if sizes and values fit in tables of this many entries.</summary>
    public const int MostScaledTerms = 4_000_000;

    /// <summary>With this many instances for each kind of item, no even build is tried.</summary>
    public const int LeastInstancesOfCommonKind = 20;

    // Patterns.
    /// <summary>The master's basis is dense, so its work grows with the square of this.</summary>
    public const int MostPatternRows = 800;

    public const double MostTableCells = 1e6;

    /// <summary>A table of this many cells costs about as much as searching one host's knapsack.</summary>
    public const double TableCellsPerSearch = 30_000;

    /// <summary>How many other resources are tried to show that one never runs out first.</summary>
    public const int MostLimitingResources = 4;
}
