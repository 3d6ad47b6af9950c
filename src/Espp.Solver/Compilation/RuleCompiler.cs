namespace Espp.Solver.Compilation;

/// <summary>Resolves the tags by which rules refer to items. Rules that count the same instances share a tally.</summary>
internal sealed class RuleCompiler
{
    private readonly Dictionary<(string Tag, string OtherTag, Topology Topology, bool ArrivalsOnly), Tally> tallies = [];
    private readonly ILookup<string, CompiledRule> rulesByTag;

    public RuleCompiler(IReadOnlyList<Rule> rules, Func<string, Topology> topologyOf)
    {
        Rules = [.. rules.Select((rule, index) => Compile(rule, index, topologyOf(rule.TopologyKey)))];
        rulesByTag = Rules
            .Select(rule => (rule.Source.Tag, rule))
            .Concat(Rules.Select(rule => (Tag: CountedTag(rule.Source), rule)))
            .ToLookup(use => use.Tag, use => use.rule);
    }

    public CompiledRule[] Rules { get; }

    public int TallyCount => tallies.Count;

    /// <summary>Enters the item in the rules that name its tags.</summary>
    public ItemRules Enrol(Item item)
    {
        if (item.Tags.Count == 0)
        {
            return ItemRules.None;
        }

        var roles = new List<RuleRole>();
        foreach (var rule in item.Tags.SelectMany(tag => rulesByTag[tag]).Distinct())
        {
            var role = new RuleRole(rule, item.Tags.Contains(rule.Source.Tag), item.Tags.Contains(CountedTag(rule.Source)));
            if (role is { IsJudged: true, IsCounted: true })
            {
                rule.JudgedAndCounted = TallyOf(rule.Source.Tag, CountedTag(rule.Source), rule.Topology, arrivalsOnly: true);
            }

            roles.Add(role);
        }

        return new([.. roles]);
    }

    private static string CountedTag(Rule rule) => rule.CountedTag ?? rule.Tag;

    private CompiledRule Compile(Rule rule, int index, Topology topology) =>
        new(index, rule, topology)
        {
            Judged = TallyOf(rule.Tag, rule.Tag, topology, arrivalsOnly: true),
            Counted = TallyOf(CountedTag(rule), CountedTag(rule), topology, arrivalsOnly: false),
        };

    private Tally TallyOf(string tag, string otherTag, Topology topology, bool arrivalsOnly)
    {
        var key = (tag, otherTag, topology, arrivalsOnly);
        if (!tallies.TryGetValue(key, out var tally))
        {
            tally = new(tallies.Count, topology.DomainOf, arrivalsOnly);
            tallies[key] = tally;
        }

        return tally;
    }
}
