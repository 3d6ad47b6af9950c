namespace Espp.Solver.Compilation;

/// <summary>What an item is to a rule.</summary>
internal readonly record struct RuleRole(CompiledRule Rule, bool IsJudged, bool IsCounted);

/// <summary>The rules that judge or count an item.</summary>
internal sealed class ItemRules
{
    public ItemRules(RuleRole[] roles)
    {
        Roles = roles;
        var tallies = new HashSet<Tally>();
        var fragile = new List<CompiledRule>();
        foreach (var (rule, isJudged, isCounted) in roles)
        {
            if (isJudged)
            {
                tallies.Add(rule.Judged);
            }

            if (isCounted)
            {
                tallies.Add(rule.Counted);
            }

            if (isJudged && isCounted)
            {
                tallies.Add(rule.JudgedAndCounted!);
            }

            if (rule.Source is not ApartRule)
            {
                fragile.Add(rule);
            }
        }

        (Tallies, Fragile) = ([.. tallies], [.. fragile]);
    }

    public static ItemRules None { get; } = new([]);

    public RuleRole[] Roles { get; }

    /// <summary>Those that its instances count in.</summary>
    public Tally[] Tallies { get; }

    /// <summary>The near and spread rules. Unlike an apart rule, they can break when an instance leaves, and mend when one comes.</summary>
    public CompiledRule[] Fragile { get; }
}
