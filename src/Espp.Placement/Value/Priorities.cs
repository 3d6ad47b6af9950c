using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Value;

/// <summary>Price decides between sets. Between those of equal price, their priority does.</summary>
internal static class Priorities
{
    /// <summary>Whether the two pay the same for the same pods.</summary>
    public static bool HaveEqualPrices(PodSet one, PodSet other)
    {
        var requests = RequestsOf([one, other]);
        return Valuation.Price(one.Class, requests) == Valuation.Price(other.Class, requests);
    }

    public static bool Outranks(PodSet set, PodSet other) => set.Priority > other.Priority && HaveEqualPrices(set, other);

    /// <summary>
    /// Divides sets into the fewest groups that can be served one after another: the dearest first, and a new group wherever
    /// the priority falls while the price stays.
    /// </summary>
    public static List<List<PodSet>> Tiers(IReadOnlyList<PodSet> sets)
    {
        if (sets.All(set => set.Priority == sets[0].Priority))
        {
            return [[.. sets]];
        }

        List<List<PodSet>> tiers = [[]];
        foreach (var equallyPriced in ByPrice(sets))
        {
            var byPriority = equallyPriced.GroupBy(set => set.Priority).OrderByDescending(priority => priority.Key).ToList();
            tiers[^1].AddRange(byPriority[0]);
            tiers.AddRange(byPriority.Skip(1).Select(lower => lower.ToList()));
        }

        return tiers;
    }

    /// <summary>Groups the sets that pay the same for the same pods, the dearest first.</summary>
    public static IEnumerable<List<PodSet>> ByPrice(IReadOnlyList<PodSet> sets)
    {
        var requests = RequestsOf(sets);
        return sets.GroupBy(set => Valuation.Price(set.Class, requests))
            .OrderByDescending(price => price.Key)
            .Select(equals => equals.ToList());
    }

    /// <summary>For each of the sets, where its priority stands among those of its class: 0 for the lowest, and 1 for the highest.</summary>
    public static Func<PodSet, double> Ranks(IEnumerable<PodSet> sets)
    {
        var byClass = sets.GroupBy(set => set.Class.Name, set => set.Priority)
            .ToDictionary(all => all.Key, all => all.Distinct().Order().ToList());
        return set =>
            byClass.GetValueOrDefault(set.Class.Name) is { Count: > 1 } all
                ? Math.Max(0, all.BinarySearch(set.Priority)) / (all.Count - 1.0)
                : 0;
    }

    private static Resources RequestsOf(IEnumerable<PodSet> sets) =>
        Resources.Of(sets.SelectMany(set => set.Bound.Concat(set.Pending)));
}
