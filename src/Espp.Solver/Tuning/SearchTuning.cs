namespace Espp.Solver.Tuning;

/// <summary>The parameters of construction and local search. They change how good a placement is, never whether it is feasible.</summary>
internal static class SearchTuning
{
    // Choosing a host.
    public const int MostHomesTried = 32;
    public const int HostSampleSize = 200;

    /// <summary>Hosts whose priced costs differ by less than this fraction of the item's value count as equal.</summary>
    public const double EqualCostOfValue = 0.02;

    /// <summary>A host is opened freely if its room is worth this many times its cost. One at the margin is opened only when needed.</summary>
    public const double LeastYieldToOpen = 1.001;

    /// <summary>The search may open any host in one of this many slices.</summary>
    public const int OpensAnyHostOneIn = 4;

    // Annealing.
    /// <summary>The typical loss accepted at the start, as a fraction of a typical service's worth.</summary>
    public const double InitialTemperature = 0.02;

    /// <summary>The search goes on from a new build that is at most this fraction worse than the best placement.</summary>
    public const double MostLossOfBuild = 0.005;

    public const int MostDisplaceFailuresInARow = 10;

    /// <summary>How much of a neighbourhood's past gain and effort still counts after its next turn.</summary>
    public const double NeighbourhoodMemory = 0.995;

    /// <summary>How much of every past gain still counts after any turn.</summary>
    public const double GainMemory = 0.999;

    public const double LeastNeighbourhoodShare = 0.1;

    // Patience: how many ejections without progress a chain may make.
    public const int BuildPatience = 120;
    public const int ShortForcePatience = 4;
    public const int LongForcePatience = 12;
    public const int ShortExchangePatience = 6;
    public const int LongExchangePatience = 30;
    public const int VacatePatience = 5;

    // Ejection chains.
    /// <summary>A kind gains this fraction of its weight each time that it fails to fit.</summary>
    public const double WeightGrowth = 0.5;

    /// <summary>An instance that ejected others is spared for up to this many steps.</summary>
    public const int Tenure = 5;

    public const int KeepsRunningOneIn = 3;
    public const int HomelessCompared = 64;
    public const double RunningWeightFactor = 1.5;
    public const double MoveCostFactor = 2;
    public const double AcceptableLossPerWeight = 2;

    // Finding victims.
    public const int MostVictimCandidates = 24;
    public const int MostVictimSteps = 60;
    public const int LeastVictimHosts = 16;
    public const int MostVictimHosts = 2000;
    public const double VictimCostDiscount = 0.999;

    // Exchanges, ruin and refill.
    public const int MostExchangeSamples = 20;

    /// <summary>The lists of services serve one more pick for each this many services before they are rebuilt.</summary>
    public const int ServicesPerStalePick = 100;

    public const int AddsTwoOneIn = 4;
    public const int MostUnneededDrops = 2;
    public const int MostDropTries = 9;
    public const int MostRuinedOnHost = 3;
    public const int RefillSampleSize = 60;

    // The dual guide.
    public const double LeastLossOfWorth = 0.1;
    public const double LossOfWorth = 0.2;
    public const double LossOfReducedCost = 0.8;

    /// <summary>This fraction of the cluster's worth is spread evenly over the resources, on top of their prices.</summary>
    public const double UnpricedWeight = 0.2;
}
