namespace Espp.Solver.Tuning;

/// <summary>The parameters of the search that lets hosts be overloaded.</summary>
internal static class OverloadTuning
{
    // The penalty, in which an average host's worth is 1.
    /// <summary>Any overload counts for this part of an average instance more, since a few large ones are cheaper to shed than many.</summary>
    public const float FixedOverload = 0.07f;

    public const float LeastGain = 1e-6f;
    public const float MostWeight = 1e6f;

    /// <summary>This fraction of a resource's weight holds on a host where it has no price.</summary>
    public const float UnpricedWeight = 0.001f;

    // Worst fit.
    /// <summary>The instances of one plan share this many looks at hosts.</summary>
    public const int HostsForAllPlacing = 2_000_000;

    public const int LeastHostsForPlacing = 32;
    public const int MostHostsForPlacing = 256;
    public const int HostsForDomain = 1000;

    /// <summary>For each of its rules, an item is placed as early as one that is this fraction larger.</summary>
    public const double UrgencyOfRule = 0.1;

    // Shifts and swaps.
    public const int PartnersForMove = 1000;
    public const int MostRefusedMoves = 8;

    /// <summary>An item with values by host tries only this many of its best hosts, except once in <see cref="AnyHostOneIn"/>.</summary>
    public const int BestHosts = 8;

    public const int AnyHostOneIn = 20;

    // Repair. A round visits each overloaded host once, and patience is the rounds allowed without progress.
    public const int MostMovers = 12;
    public const double LeastProgress = 0.01;
    public const int ShortPatience = 20;
    public const int LongPatience = 1000;

    /// <summary>The most that a weight grows in a round when only room matters.</summary>
    public const float BriskGrowth = 1;

    public const float BriskDecay = 0.97f;

    /// <summary>The same when value matters too. Weights then stay near the prices, so the cheapest moves are made first.</summary>
    public const float GentleGrowth = 0.05f;

    // Oscillation.
    public const float OscillationDecay = 0.93f;
    public const int OscillationPatience = 500;

    // The subgradient method.
    public const int SubgradientRounds = 400;
    public const double FirstStepOfWorth = 0.1;
    public const double LastStepOfFirst = 0.01;
}
