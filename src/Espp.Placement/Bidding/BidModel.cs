using Espp.Placement.Objects;

namespace Espp.Placement.Bidding;

/// <param name="Home">Its node, if it runs.</param>
internal readonly record struct Member(Pod Pod, PodShape Shape, double Value, bool Pinned, int? Home);

internal sealed class BidModel(Bid bid)
{
    public Bid Bid => bid;

    public List<Member> Members { get; } = new(bid.Members.Count);

    /// <summary>The set's anti-collocation where it can be a plain limit per host; else 0.</summary>
    public int MaxPerHost { get; set; }
}
