using System.Collections.Frozen;

namespace Espp.Solver;

/// <summary>
/// A constraint over domains: the groups of hosts that share a value of the label <see cref="TopologyKey"/>.
/// Rules judge arrivals, which are new and moved instances. Instances that stay where they run are counted but never break a rule.
/// </summary>
public abstract record Rule
{
    private protected Rule() { }

    public required string TopologyKey { get; init; }

    /// <summary>The instances whose arrival the rule judges.</summary>
    public required string Tag { get; init; }

    /// <summary>The instances that the rule counts; null is <see cref="Tag"/>.</summary>
    public string? CountedTag { get; init; }

    /// <summary>By domain: counted instances that are outside the problem.</summary>
    public IReadOnlyDictionary<string, int> Existing { get; init; } = FrozenDictionary<string, int>.Empty;
}

/// <summary>
/// An arrival shares its domain with at most <see cref="MaxOthers"/> other counted instances. Hosts without the label pass.
/// </summary>
public sealed record ApartRule : Rule
{
    public int MaxOthers { get; init; }
}

/// <summary>
/// An arrival needs the label, and a counted instance in its domain that stays, is outside the problem, or is an arrival
/// not itself judged by this rule. Where there is none in any domain, arrivals that are counted themselves may all share one domain.
/// </summary>
public sealed record NearRule : Rule;

/// <summary>
/// An arrival needs a domain named in <see cref="Rule.Existing"/>, whose count ends at most <see cref="MaxSkew"/> above the smallest of
/// them.
/// </summary>
public sealed record SpreadRule : Rule
{
    public int MaxSkew { get; init; } = 1;

    /// <summary>With fewer domains than this, the smallest count is taken as 0.</summary>
    public int MinDomains { get; init; }
}
