using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Sets;
using Espp.Solver;

namespace Espp.Placement.Bidding;

/// <summary>Required pod affinity and topology spread, which other members can satisfy as well as fixed pods.</summary>
internal static class AffinityRules
{
    public static void Apply(ProblemBuilder builder)
    {
        AddAffinities(builder);
        AddSubgroups(builder);
        var spreading = builder
            .Shapes.Where(shape => shape.CanArrive && shape.Constraints.Spreads.Count > 0)
            .SelectMany(shape => shape.Constraints.Spreads, (shape, spread) => (shape, spread))
            .GroupBy(
                use => (use.spread, use.shape.Sample.Namespace, builder.Nodes.BySpread(use.spread, use.shape.Constraints)),
                use => use.shape
            );
        foreach (var shapes in spreading)
        {
            AddSpread(
                builder,
                shapes.Key.spread,
                new SpreadWith(shapes.Key.Namespace, shapes.Key.spread.Selector),
                shapes.Key.Item3,
                [.. shapes]
            );
        }
    }

    private static void AddSubgroups(ProblemBuilder builder)
    {
        var subgroups = builder.By<Subgroup>(shape =>
            builder.Fixed.Snapshot.RequiredSubgroupOf(shape.Sample) is { } subgroup ? [subgroup] : []
        );
        foreach (var (_, shapes) in subgroups.Where(subgroup => subgroup.Shapes.Exists(shape => shape.CanArrive)).ToList())
        {
            var filter = builder.Fixed.FilterFor(shapes[0].Sample);
            var near = builder.Nodes.All.Where(node => filter.CheckSubgroup(node) is null);
            shapes.ForEach(shape => shape.Allowed = shape.Allowed.Within(near));
            if (filter.Fellows!.ByDomain.Count == 0 && shapes is not [{ Pods: 1 }])
            {
                builder.Rules.All.Add(
                    new NearRule
                    {
                        TopologyKey = builder.Rules.KeyOf(filter.Fellows.Topology),
                        Tag = builder.Rules.Tag("component", shapes),
                    }
                );
            }
        }
    }

    private static void AddSpread(ProblemBuilder builder, TopologySpread spread, SpreadWith query, Topology topology, List<PodShape> shapes)
    {
        shapes.ForEach(shape => shape.Allowed = shape.Allowed.Within(builder.Nodes.Covered(topology)));
        builder.Rules.All.Add(
            new SpreadRule
            {
                TopologyKey = builder.Rules.KeyOf(topology),
                Tag = builder.Rules.Tag("spreads", shapes),
                CountedTag = builder.Rules.Tag("spread-counted", builder.Matching(query)),
                Existing = builder.Rules.EveryDomain(builder.Fixed.Counter.Count(query, topology)),
                MaxSkew = spread.MaxSkew,
                MinDomains = spread.MinDomains,
            }
        );
    }

    private static void AddAffinities(ProblemBuilder builder)
    {
        var groups = builder
            .Shapes.Where(shape => shape.CanArrive && shape.Constraints.Affinity.Count > 0)
            .GroupBy(shape => shape.Constraints.Affinity)
            .SelectMany(shapes => AffinityGroup.Of(builder, shapes.Key, shapes))
            .ToList();
        var byShape = groups
            .SelectMany(group => group.Shapes, (group, shape) => (group, shape))
            .ToDictionary(pair => pair.shape, pair => pair.group);
        HashSet<AffinityGroup> seen = [],
            open = [];

        // Those with a fixed partner come last, so that it is they who give up a partner in a cycle.
        foreach (var group in groups.OrderBy(group => group.HasFixedPartner))
        {
            Visit(group);
        }

        // If a needs b and b needs a, neither can be bound first. So one of the two may not count on the other's arrival.
        void Visit(AffinityGroup group)
        {
            if (seen.Add(group))
            {
                open.Add(group);
                group.Partners.RemoveAll(partner =>
                    partner.Waiting > 0 && byShape.GetValueOrDefault(partner) is { } other && other != group && open.Contains(other)
                );
                group.Partners.Select(partner => byShape.GetValueOrDefault(partner)).OfType<AffinityGroup>().ToList().ForEach(Visit);
                open.Remove(group);
                group.AddRules(builder);
            }
        }
    }

    /// <summary>Shapes with the same affinity, the members that match it, and for each term where the fixed pods that match it stand.</summary>
    private sealed class AffinityGroup(List<PodShape> shapes, List<PodShape> partners, DomainCounts[] termCounts)
    {
        public List<PodShape> Shapes => shapes;

        public List<PodShape> Partners => partners;

        public bool HasFixedPartner => Array.Exists(termCounts, counts => counts.ByDomain.Count > 0);

        /// <summary>Those that match their own affinity may found a group, which the others then join.</summary>
        public static IEnumerable<AffinityGroup> Of(ProblemBuilder builder, ValueList<PodTerm> terms, IEnumerable<PodShape> shapes)
        {
            var query = new SelectedBy(terms);
            var partners = builder.Matching(query);
            DomainCounts[] termCounts =
            [
                .. terms.Select(term => builder.Fixed.Counter.Count(query, builder.Nodes.ByLabel(term.TopologyKey))),
            ];
            return shapes.GroupBy(partners.ToHashSet().Contains).Select(alike => new AffinityGroup([.. alike], [.. partners], termCounts));
        }

        public void AddRules(ProblemBuilder builder)
        {
            // Where only fixed pods can be the partner, the allowed nodes say it all.
            var isSettled =
                partners.Count == 0
                || (HasFixedPartner && partners.TrueForAll(partner => partner.Homes.Count == 0 && shapes.Contains(partner)));
            foreach (var counts in termCounts)
            {
                var near = isSettled ? new(builder.Nodes, counts.OccupiedNodes) : builder.Nodes.Covered(counts.Topology);
                shapes.ForEach(shape => shape.Allowed = shape.Allowed.Within(near));
            }

            if (!isSettled)
            {
                var (tag, counted) = (builder.Rules.Tag("affinity", shapes), builder.Rules.Tag("partner", partners));
                builder.Rules.All.AddRange(
                    termCounts.Select(counts => new NearRule
                    {
                        TopologyKey = builder.Rules.KeyOf(counts.Topology),
                        Tag = tag,
                        CountedTag = counted,
                        Existing = RuleBuilder.Occupied(counts),
                    })
                );
            }
        }
    }
}
