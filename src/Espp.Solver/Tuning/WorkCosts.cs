namespace Espp.Solver.Tuning;

/// <summary>
/// Estimated nanoseconds for each piece of work. A work limit counts these in place of time, so changing one changes its plans.
/// </summary>
internal static class WorkCosts
{
    /// <summary>One unit of a work limit.</summary>
    public const double WorkUnit = 0.5e6;

    public const int Charge = 50;
    public const int Round = 1000;

    // Packings.
    public const int PutOrTake = 40;
    public const int RuleCheck = 30;
    public const int FreezePerService = 2;
    public const int Rebate = 1000;
    public const long RebatePerInstance = 50;
    public const int RecheckFreedHost = 4;
    public const int Scan = 20;
    public const int ScanPerWord = 10;
    public const int ScanPerListedHost = 5;
    public const int ScanPerSizedHost = 10;

    // Choosing a host.
    public const int TryHome = 20;
    public const int Choose = 20;
    public const int ChoosePerPricedHost = 8;
    public const int ChoosePerHost = 2;
    public const int ChoosePerWord = 12;
    public const int CheckHost = 25;

    // Matching a service to hosts.
    public const int Match = 200;
    public const int MatchPerStep = 5;
    public const int MatchPerHost = 3;
    public const int MatchPerArc = 60;

    // Pools.
    public const int SplitPerHost = 20;
    public const int CountSlotsPerHost = 15;
    public const int CountTakersPerHost = 3;
    public const int ListPoolsOfKind = 2000;
    public const int ListPoolsOfKindPerPool = 30;
    public const int PriceOpeningPerHost = 100;
    public const int PoolMatch = 300;
    public const int PoolMatchPerStep = 6;
    public const int PoolValuePerHost = 20;

    // Patterns.
    public const long ClassifyHost = 300;
    public const int ClassifyHostPerSet = 5;
    public const long SizeKindInFamily = 60;
    public const int PriceBidderClass = 30;
    public const int PriceHostClass = 600;
    public const int CollectKind = 20;
    public const int CollectKindPerItem = 2;
    public const long KnapsackTablePerByte = 2;
    public const int Knapsack = 300;
    public const int KnapsackPerItem = 400;
    public const int KnapsackPerStep = 6;
    public const int SeatInstance = 100;

    // The simplex method.
    public const int MasterValuePerSet = 10;
    public const long PriceColumn = 8;
    public const int Pivot = 100;
    public const long TransformPerRow = 12;
    public const long UpdateRow = 5;
    public const int RowEntriesPerNanosecond = 4;

    // Local search.
    public const int PickHomeless = 30;
    public const int PickHomelessPerInstance = 4;
    public const int RefreshPerService = 15;
    public const int SampleExchange = 250;
    public const int TryFiller = 40;
    public const int VictimsPerHome = 20;
    public const int VictimsPerHost = 12;
    public const int ListVictims = 10;
    public const int ListVictimsPerResident = 8;
    public const int CombineVictims = 20;
    public const int CombineVictimsPerStep = 8;

    // Overloads.
    public const int ScaleTerm = 30;
    public const int RankItem = 600;
    public const int Penalty = 1;
    public const int PenaltyPerVector = 4;
    public const int ConsiderHostInPenalties = 6;
    public const int SubgradientPerItem = 30;
    public const int SubgradientPerVector = 2;

    // The table of choices.
    public const int ListingStep = 100;
    public const int ListedChoice = 1000;
    public const int ChoiceColumn = 60;
    public const int ChoiceNode = 100;
    public const int ChoiceNodePerRow = 4;
    public const int ChoiceNodePerChoice = 4;

    // GLOP and CP-SAT.
    public const int GlopIteration = 2000;
    public const double GlopIterationPerRowOrColumn = 20;
    public const int GlopStartInIterations = 50;
    public const double BuildProgram = 300e3;
    public const double BuildProgramPerVariable = 5e3;

    /// <summary>CP-SAT's deterministic second, in nanoseconds of our work.</summary>
    public const double CpSatDeterministicSecond = 1e9;
}
