using Espp.Placement.Filters;
using Espp.Placement.Objects;

namespace Espp.Placement.Bidding;

/// <summary>Members, of any bids, that no constraint can tell apart.</summary>
internal sealed class PodShape(Pod sample, NodeSet everywhere)
{
    public Pod Sample => sample;

    public PodConstraints Constraints => sample.Constraints;

    /// <summary>Its requests, and its share of any pseudo-resources.</summary>
    public Resources Size { get; set; } = sample.Requests;

    /// <summary>Where a new or moved pod may go.</summary>
    public NodeSet Allowed { get; set; } = everywhere;

    public IReadOnlyDictionary<string, int>? Preferences { get; set; }

    public ValueList<string> Tags { get; set; } = [];

    public List<BidModel> Models { get; } = [];

    /// <summary>The node of each pod that runs.</summary>
    public List<int> Homes { get; } = [];

    public int Waiting { get; set; }

    public bool CanArrive { get; set; }

    public int Pods => Homes.Count + Waiting;
}
