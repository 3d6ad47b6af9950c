using System.Runtime.InteropServices;
using Espp.Solver.Compilation;

namespace Espp.Solver.Packings;

/// <summary>Counts one rule's instances by domain as a packing changes.</summary>
internal sealed class RuleCounter(CompiledRule rule)
{
    private readonly Dictionary<int, DomainCounts> byDomain = [];
    private long anchors = rule.ExistingTotal;
    private int judged;
    private int? smallest;

    /// <summary>Whether a near rule has no instance yet that arrivals could join.</summary>
    public bool IsUnanchored => anchors == 0 && judged == 0;

    public void Add(RuleRole role, int host, bool isArrival, int change)
    {
        var domain = rule.DomainOf[host];
        var isJudged = role.IsJudged && isArrival;
        ref var counts = ref CollectionsMarshal.GetValueRefOrAddDefault(byDomain, domain, out _);
        counts.Counted += role.IsCounted ? change : 0;
        counts.Judged += isJudged ? change : 0;
        counts.JudgedAndCounted += isJudged && role.IsCounted ? change : 0;
        judged += isJudged ? change : 0;
        anchors += role.IsCounted && !isJudged && domain != Topology.None ? change : 0;
        smallest = null;
        if (counts is { Counted: 0, Judged: 0 })
        {
            byDomain.Remove(domain);
        }
    }

    /// <summary>
    /// Whether the domain is in order right after one more instance. Only <see cref="Holds"/> judges the finished placement.
    /// </summary>
    public bool Admits(RuleRole role, int host, bool isArrival)
    {
        var domain = rule.DomainOf[host];
        var isJudged = role.IsJudged && isArrival;
        var counts = byDomain.GetValueOrDefault(domain);
        counts.Counted += role.IsCounted ? 1 : 0;
        counts.Judged += isJudged ? 1 : 0;
        counts.JudgedAndCounted += isJudged && role.IsCounted ? 1 : 0;
        return counts.Judged == 0
            || (!isJudged && rule.Source is NearRule)
            || IsInOrder(domain, counts, judged + (isJudged ? 1 : 0), role.IsCounted);
    }

    public bool Holds()
    {
        foreach (var (domain, counts) in byDomain)
        {
            if (counts.Judged > 0 && !IsInOrder(domain, counts, judged, isTrial: false))
            {
                return false;
            }
        }

        return true;
    }

    private bool IsInOrder(int domain, DomainCounts counts, int allJudged, bool isTrial)
    {
        var isNamed = rule.Existing.TryGetValue(domain, out var existing);
        var count = existing + counts.Counted;
        return rule.Source switch
        {
            ApartRule apart => domain == Topology.None || count - (counts.Judged == counts.JudgedAndCounted ? 1 : 0) <= apart.MaxOthers,
            SpreadRule spread => isNamed && count - (isTrial && spread.MaxSkew == 0 ? 1 : 0) - Smallest() <= spread.MaxSkew,
            _ => domain != Topology.None && (count > counts.JudgedAndCounted || (anchors == 0 && counts.JudgedAndCounted == allJudged)),
        };
    }

    private int Smallest()
    {
        if (smallest is null)
        {
            smallest = rule.SmallestElsewhere;
            foreach (var (domain, existing) in rule.Existing)
            {
                smallest = Math.Min(smallest.Value, existing + byDomain.GetValueOrDefault(domain).Counted);
                if (smallest == 0)
                {
                    break;
                }
            }
        }

        return smallest.Value;
    }

    private struct DomainCounts
    {
        public int Counted;
        public int Judged;
        public int JudgedAndCounted;
    }
}
