using Espp.Solver;

namespace Espp.Benchmarks.Problems;

/// <summary>The paper's instances: hosts of 20 to 40 compute units, and services of 1 to 10 items of 1, 3 or 7 units at 1, 2 or 4 a unit.</summary>
internal static class PaperProblems
{
    private static readonly long[] Sizes = [1, 3, 7];

    public static Problem Create(Random random, int hosts, int itemsPerHost = 10) =>
        new()
        {
            Hosts =
            [
                .. Enumerable.Range(0, hosts).Select(index => new Host { Name = $"host-{index}", Capacity = Units(random.Next(20, 41)) }),
            ],
            Services = [.. Services(random, hosts * itemsPerHost, "first")],
        };

    /// <summary>A placed pool, and a fifth more items.</summary>
    public static Problem Replacement(Random random, int hosts, double migrationCost)
    {
        var placed = Create(random, hosts).AsRunning(migrationCost);
        return placed with { Services = [.. placed.Services, .. Services(random, 2 * hosts, "later")] };
    }

    private static IEnumerable<Service> Services(Random random, int items, string prefix)
    {
        while (items > 0)
        {
            var (sizes, tier) = (random.GetItems(Sizes, Math.Min(items, random.Next(1, 11))), random.NextTier());
            items -= sizes.Length;
            yield return new()
            {
                Name = $"{prefix}-{items}",
                Items =
                [
                    .. sizes
                        .CountBy(size => size)
                        .Select(size => new Item
                        {
                            Name = $"size-{size.Key}",
                            Size = Units(size.Key),
                            Count = size.Value,
                            Value = size.Key * tier,
                        }),
                ],
            };
        }
    }

    private static Dictionary<string, long> Units(long amount) => new() { ["cpu"] = amount };
}
