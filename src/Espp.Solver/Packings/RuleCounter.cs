using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Espp.Solver.Compilation;
using Espp.Solver.Tuning;

namespace Espp.Solver.Packings;

/// <summary>Keeps the rules' tallies as a packing changes, and judges the rules by them.</summary>
internal sealed class RuleCounter(CompiledProblem problem, Room room)
{
    private readonly Dictionary<int, int>?[] counts = new Dictionary<int, int>[problem.TallyCount];
    private readonly int[] totals = new int[problem.TallyCount];
    private readonly int?[] smallestOfRule = new int?[problem.Rules.Length];
    private readonly HashSet<CompiledRule> changed = [];

    /// <summary>Whether a near rule has no instance yet that arrivals could join.</summary>
    public bool IsUnanchored(CompiledRule rule) => Anchors(rule) == 0 && totals[rule.Judged.Index] == 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Count(Tally? tally, int domain) =>
        tally is not null && counts[tally.Index] is { } byDomain && byDomain.TryGetValue(domain, out var count) ? count : 0;

    public void Add(ItemRules rules, int host, bool isArrival, int change)
    {
        foreach (var tally in rules.Tallies)
        {
            if (isArrival || !tally.ArrivalsOnly)
            {
                Add(tally, tally.DomainOf[host], change);
            }
        }

        foreach (var rule in rules.Fragile)
        {
            smallestOfRule[rule.Index] = null;
            changed.Add(rule);
        }

        room.Effort += WorkCosts.RuleCheck * (rules.Tallies.Length + rules.Fragile.Length);
    }

    /// <summary>
    /// Whether the domain is in order right after one more instance. Only <see cref="Holds"/> judges the finished placement.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Admits(RuleRole role, int host, bool isArrival)
    {
        var (rule, isJudged) = (role.Rule, role.IsJudged && isArrival);
        var domain = rule.DomainOf[host];
        room.Effort += WorkCosts.RuleCheck;
        if (!isJudged && (Count(rule.Judged, domain) == 0 || rule.Source is NearRule))
        {
            return true;
        }

        var (judged, counted) = (isJudged ? 1 : 0, role.IsCounted ? 1 : 0);
        return IsInOrder(rule, domain, judged, counted);
    }

    /// <summary>Judges the near and spread rules whose instances changed since they last held.</summary>
    public bool ChangedRulesHold()
    {
        foreach (var rule in changed)
        {
            if (!Holds(rule))
            {
                return false;
            }
        }

        changed.Clear();
        return true;
    }

    public bool Holds(CompiledRule rule)
    {
        if (counts[rule.Judged.Index] is not { } judged)
        {
            return true;
        }

        room.Effort += WorkCosts.RuleCheck * judged.Count;
        foreach (var domain in judged.Keys)
        {
            if (!IsInOrder(rule, domain, 0, 0))
            {
                return false;
            }
        }

        return true;
    }

    private void Add(Tally tally, int domain, int change)
    {
        counts[tally.Index] ??= [];
        var byDomain = counts[tally.Index]!;
        ref var count = ref CollectionsMarshal.GetValueRefOrAddDefault(byDomain, domain, out _);
        count += change;
        totals[tally.Index] += change;
        if (count == 0)
        {
            byDomain.Remove(domain);
        }
    }

    /// <param name="judged">1 to reckon with one more judged instance in the domain.</param>
    /// <param name="counted">1 to reckon with one more counted instance, which is the same one.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool IsInOrder(CompiledRule rule, int domain, int judged, int counted)
    {
        var existing = 0;
        var isNamed = rule.Existing.Count > 0 && rule.Existing.TryGetValue(domain, out existing);
        var count = existing + Count(rule.Counted, domain) + counted;
        var both = Count(rule.JudgedAndCounted, domain) + (judged * counted);
        return rule.Source switch
        {
            ApartRule apart => count <= apart.MaxOthers
                || domain == Topology.None
                || (count - 1 <= apart.MaxOthers && both == Count(rule.Judged, domain) + judged),
            SpreadRule spread => isNamed && count - (spread.MaxSkew == 0 ? counted : 0) - Smallest(rule) <= spread.MaxSkew,
            _ => domain != Topology.None && (count > both || (Anchors(rule) == 0 && both == totals[rule.Judged.Index] + judged)),
        };
    }

    /// <summary>The counted instances in a domain that are not arrivals under the rule.</summary>
    private long Anchors(CompiledRule rule) => rule.ExistingTotal + InDomains(rule.Counted) - InDomains(rule.JudgedAndCounted);

    private int InDomains(Tally? tally) => tally is null ? 0 : totals[tally.Index] - Count(tally, Topology.None);

    private int Smallest(CompiledRule rule)
    {
        ref var smallest = ref smallestOfRule[rule.Index];
        if (smallest is null)
        {
            smallest = rule.SmallestElsewhere;
            foreach (var (domain, existing) in rule.Existing)
            {
                smallest = Math.Min(smallest.Value, existing + Count(rule.Counted, domain));
                if (smallest == 0)
                {
                    break;
                }
            }
        }

        return smallest.Value;
    }
}
