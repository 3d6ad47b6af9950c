using Espp.Placement.Fit;
using Espp.Placement.Objects;
using Espp.Solver;

namespace Espp.Placement.Bidding;

/// <summary>Required pod affinity and topology spread, which other members can satisfy as well as fixed pods.</summary>
internal static class AffinityRules
{
    public static void Apply(ProblemDraft draft)
    {
        AddAffinities(draft);
        var spreading = draft
            .Shapes.Where(shape => shape.CanArrive && shape.Constraints.Spreads.Count > 0)
            .SelectMany(shape => shape.Constraints.Spreads, (shape, spread) => (shape, spread))
            .GroupBy(
                use => (use.spread, use.shape.Sample.Namespace, draft.Nodes.BySpread(use.spread, use.shape.Constraints)),
                use => use.shape
            );
        foreach (var shapes in spreading)
        {
            AddSpread(
                draft,
                shapes.Key.spread,
                new SpreadWith(shapes.Key.Namespace, shapes.Key.spread.Selector),
                shapes.Key.Item3,
                [.. shapes]
            );
        }
    }

    private static void AddSpread(ProblemDraft draft, TopologySpread spread, SpreadWith query, Topology topology, List<PodShape> shapes)
    {
        shapes.ForEach(shape => shape.Allowed = shape.Allowed.Within(draft.Nodes.Covered(topology)));
        draft.Rules.All.Add(
            new SpreadRule
            {
                TopologyKey = draft.Rules.KeyOf(topology),
                Tag = draft.Rules.Tag("spreads", shapes),
                CountedTag = draft.Rules.Tag("spread-counted", draft.Matching(query)),
                Existing = draft.Rules.EveryDomain(draft.Fixed.Census.Count(query, topology)),
                MaxSkew = spread.MaxSkew,
                MinDomains = spread.MinDomains,
            }
        );
    }

    private static void AddAffinities(ProblemDraft draft)
    {
        var seekers = draft
            .Shapes.Where(shape => shape.CanArrive && shape.Constraints.Affinity.Count > 0)
            .GroupBy(shape => shape.Constraints.Affinity)
            .SelectMany(shapes => Seeker.Of(draft, shapes.Key, shapes))
            .ToList();
        var byShape = seekers
            .SelectMany(seeker => seeker.Shapes, (seeker, shape) => (seeker, shape))
            .ToDictionary(pair => pair.shape, pair => pair.seeker);
        HashSet<Seeker> seen = [],
            open = [];

        // Those with a fixed partner come last, so that it is they who give up a partner in a cycle.
        foreach (var seeker in seekers.OrderBy(seeker => seeker.HasFixedPartner))
        {
            Visit(seeker);
        }

        // If a needs b and b needs a, neither can be bound first. So one of the two may not count on the other's arrival.
        void Visit(Seeker seeker)
        {
            if (seen.Add(seeker))
            {
                open.Add(seeker);
                seeker.Partners.RemoveAll(partner =>
                    partner.Waiting > 0 && byShape.GetValueOrDefault(partner) is { } other && other != seeker && open.Contains(other)
                );
                seeker.Partners.Select(partner => byShape.GetValueOrDefault(partner)).OfType<Seeker>().ToList().ForEach(Visit);
                open.Remove(seeker);
                seeker.AddRules(draft);
            }
        }
    }

    /// <summary>Shapes with the same affinity, the members that match it, and for each term where the fixed pods that match it stand.</summary>
    private sealed class Seeker(List<PodShape> shapes, List<PodShape> partners, Tally[] tallies)
    {
        public List<PodShape> Shapes => shapes;

        public List<PodShape> Partners => partners;

        public bool HasFixedPartner => Array.Exists(tallies, tally => tally.Counts.Count > 0);

        /// <summary>Those that match their own affinity may found a group, which the others then join.</summary>
        public static IEnumerable<Seeker> Of(ProblemDraft draft, ValueList<PodTerm> terms, IEnumerable<PodShape> shapes)
        {
            var query = new SelectedBy(terms);
            var partners = draft.Matching(query);
            Tally[] tallies = [.. terms.Select(term => draft.Fixed.Census.Count(query, draft.Nodes.ByLabel(term.TopologyKey)))];
            return shapes.GroupBy(partners.ToHashSet().Contains).Select(alike => new Seeker([.. alike], [.. partners], tallies));
        }

        public void AddRules(ProblemDraft draft)
        {
            // Where only fixed pods can be the partner, the allowed nodes say it all.
            var isSettled =
                partners.Count == 0
                || (HasFixedPartner && partners.TrueForAll(partner => partner.Homes.Count == 0 && shapes.Contains(partner)));
            foreach (var tally in tallies)
            {
                var near = isSettled ? new(draft.Nodes, tally.OccupiedNodes) : draft.Nodes.Covered(tally.Topology);
                shapes.ForEach(shape => shape.Allowed = shape.Allowed.Within(near));
            }

            if (!isSettled)
            {
                var (tag, counted) = (draft.Rules.Tag("affinity", shapes), draft.Rules.Tag("partner", partners));
                draft.Rules.All.AddRange(
                    tallies.Select(tally => new NearRule
                    {
                        TopologyKey = draft.Rules.KeyOf(tally.Topology),
                        Tag = tag,
                        CountedTag = counted,
                        Existing = RuleBook.Occupied(tally),
                    })
                );
            }
        }
    }
}
