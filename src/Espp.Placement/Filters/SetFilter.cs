using Espp.Placement.Sets;

namespace Espp.Placement.Filters;

/// <summary>A set's anti-collocation and collocation, given where its members stand so far.</summary>
internal sealed class SetFilter
{
    private readonly SetRules rules;

    public SetFilter(NodeTable nodes, SetRules rules, IEnumerable<string> peerNodes)
    {
        this.rules = rules;
        Apart = rules.MaxPerDomain > 0 ? new(nodes.ByDomain(rules.SpreadBy)) : null;
        Together = rules.CollocateBy is { } key ? new(nodes.ByDomain(key)) : null;
        if (nodes.IndexOf(rules.Anchor) is { } anchor)
        {
            Together?.Add(anchor, 1);
        }

        foreach (var name in peerNodes)
        {
            if (nodes.IndexOf(name) is { } node)
            {
                Add(node);
            }
        }
    }

    /// <summary>Null without anti-collocation.</summary>
    public DomainCounts? Apart { get; }

    /// <summary>Null without collocation.</summary>
    public DomainCounts? Together { get; }

    public void Add(int node)
    {
        Apart?.Add(node, 1);
        Together?.Add(node, 1);
    }

    /// <summary>Stops at the first refusal.</summary>
    public FilterFailure? AddAll(IEnumerable<int> nodes)
    {
        foreach (var node in nodes)
        {
            if (Check(node) is { } failure)
            {
                return failure;
            }

            Add(node);
        }

        return null;
    }

    /// <summary>How many more members the node's domain takes.</summary>
    public int Vacancies(int node) =>
        !IsTogether(node) ? 0
        : Apart is null ? int.MaxValue
        : Apart.Topology.DomainOf(node) == Topology.Outside ? 0
        : Math.Max(0, rules.MaxPerDomain - Apart.At(node));

    public FilterFailure? Check(int node) =>
        Vacancies(node) > 0 ? null
        : !IsTogether(node)
            ? new(Constraint.Collocation, $"the node does not share a {rules.CollocateBy} with the rest of the set", LacksRoom: true)
        : Apart!.At(node) == 0 ? new(Constraint.AntiCollocation, $"the node lacks the label {rules.SpreadBy}", LacksRoom: true)
        : new(Constraint.AntiCollocation, $"the set already has {rules.MaxPerDomain} in that {rules.SpreadBy}", LacksRoom: true);

    private bool IsTogether(int node) =>
        Together is null
        || (Together.Topology.DomainOf(node) != Topology.Outside && Together.ByDomain.Count == (Together.At(node) > 0 ? 1 : 0));
}
