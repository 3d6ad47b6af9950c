using Espp.Placement.Fit;
using Espp.Solver;

namespace Espp.Placement.Bidding;

/// <summary>A set's own rules in the solver's terms. Members that run in breach of them may stay, but nothing may add to the breach.</summary>
/// <param name="Allowed">The nodes that the settled pods leave to arrivals.</param>
/// <param name="Tag">For every item of the set.</param>
internal sealed record SetTerms(NodeSet Allowed, string? Tag, string? CollocateBy)
{
    /// <summary>The solver's fast path, for anti-collocation by node that the running members obey; else 0.</summary>
    public static int MaxPerHost(NodeTable nodes, Entry entry)
    {
        var (rules, settled) = (entry.Bid.Rules, entry.Bid.Settled);
        var isPlain = rules.MaxPerDomain > 0 && nodes.ByDomain(rules.SpreadBy).IsPerNode && (rules.MaxPerDomain == 1 || settled.Count == 0);
        return isPlain && Homes(entry).CountBy(node => node).All(node => node.Value <= rules.MaxPerDomain) ? rules.MaxPerDomain : 0;
    }

    public static SetTerms Of(ProblemDraft draft, Entry entry)
    {
        var (nodes, rules) = (draft.Nodes, entry.Bid.Rules);
        var set = new SetFilter(nodes, rules, entry.Bid.Settled);
        var terms = new SetTerms(nodes.All, null, null);
        if (set.Apart is { } apart)
        {
            terms = terms with
            {
                Allowed = nodes.Covered(apart.Topology).Without(apart.OccupiedNodes.Where(node => apart.At(node) >= rules.MaxPerDomain)),
            };
            if (entry.MaxPerHost == 0 && entry.Members.Count + entry.Bid.Settled.Count > rules.MaxPerDomain)
            {
                terms = terms with { Tag = draft.Rules.Tag("set", []) };
                draft.Rules.All.Add(
                    new ApartRule
                    {
                        TopologyKey = draft.Rules.KeyOf(apart.Topology),
                        Tag = terms.Tag,
                        MaxOthers = rules.MaxPerDomain - 1,
                        Existing = RuleBook.Occupied(apart),
                    }
                );
            }
        }

        if (set.Together is not { } together)
        {
            return terms;
        }

        var domains = Homes(entry).Select(together.Topology.DomainOf).Union(together.Counts.Keys).ToList();
        return domains is [_, _, ..] or [Topology.Outside]
            ? terms with
            {
                Allowed = nodes.None,
            }
            : terms with
            {
                Allowed = together.Counts.Count == 0 ? terms.Allowed : terms.Allowed.Within(new(nodes, together.OccupiedNodes)),
                CollocateBy = draft.Rules.KeyOf(together.Topology),
            };
    }

    private static IEnumerable<int> Homes(Entry entry) =>
        entry.Members.Where(member => member.Home is not null).Select(member => member.Home!.Value);
}
