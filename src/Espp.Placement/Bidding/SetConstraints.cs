using Espp.Placement.Filters;
using Espp.Solver;

namespace Espp.Placement.Bidding;

/// <summary>A set's own rules in the solver's terms. Members that run in breach of them may stay, but nothing may add to the breach.</summary>
/// <param name="Allowed">The nodes that the fixed pods leave to arrivals.</param>
/// <param name="Tag">For every item of the set.</param>
internal sealed record SetConstraints(NodeSet Allowed, string? Tag, string? CollocateBy)
{
    /// <summary>The solver's fast path, for anti-collocation by node that the running members obey; else 0.</summary>
    public static int MaxPerHost(NodeTable nodes, BidModel model)
    {
        var (rules, fixedPodNodes) = (model.Bid.Rules, model.Bid.FixedPodNodes);
        var isPlain =
            rules.MaxPerDomain > 0 && nodes.ByDomain(rules.SpreadBy).IsPerNode && (rules.MaxPerDomain == 1 || fixedPodNodes.Count == 0);
        return isPlain && Homes(model).CountBy(node => node).All(node => node.Value <= rules.MaxPerDomain) ? rules.MaxPerDomain : 0;
    }

    public static SetConstraints Of(ProblemBuilder builder, BidModel model)
    {
        var (nodes, rules) = (builder.Nodes, model.Bid.Rules);
        var set = new SetFilter(nodes, rules, model.Bid.FixedPodNodes);
        var constraints = new SetConstraints(nodes.All, null, null);
        if (set.Apart is { } apart)
        {
            constraints = constraints with
            {
                Allowed = nodes.Covered(apart.Topology).Without(apart.OccupiedNodes.Where(node => apart.At(node) >= rules.MaxPerDomain)),
            };
            if (model.MaxPerHost == 0 && model.Members.Count + model.Bid.FixedPodNodes.Count > rules.MaxPerDomain)
            {
                constraints = constraints with { Tag = builder.Rules.Tag("set", []) };
                builder.Rules.All.Add(
                    new ApartRule
                    {
                        TopologyKey = builder.Rules.KeyOf(apart.Topology),
                        Tag = constraints.Tag,
                        MaxOthers = rules.MaxPerDomain - 1,
                        Existing = RuleBuilder.Occupied(apart),
                    }
                );
            }
        }

        if (set.Together is not { } together)
        {
            return constraints;
        }

        var domains = Homes(model).Select(together.Topology.DomainOf).Union(together.ByDomain.Keys).ToList();
        return domains is [_, _, ..] or [Topology.Outside]
            ? constraints with
            {
                Allowed = nodes.None,
            }
            : constraints with
            {
                Allowed =
                    together.ByDomain.Count == 0 ? constraints.Allowed : constraints.Allowed.Within(new(nodes, together.OccupiedNodes)),
                CollocateBy = builder.Rules.KeyOf(together.Topology),
            };
    }

    private static IEnumerable<int> Homes(BidModel model) =>
        model.Members.Where(member => member.Home is not null).Select(member => member.Home!.Value);
}
