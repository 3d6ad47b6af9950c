using Espp.Solver;

namespace Espp.Benchmarks.Problems;

/// <summary>Partly used hosts, no two alike, and services with cpu, memory, GPUs, label limits and sometimes a penalty.</summary>
internal static class CloudProblems
{
    private static readonly string[] Zones = ["north", "south", "west"];
    private static readonly (int Cores, int GiBPerCore, int Gpus)[] Machines =
    [
        (32, 4, 0),
        (64, 2, 0),
        (64, 8, 0),
        (96, 4, 0),
        (48, 4, 4),
        (96, 8, 8),
    ];

    /// <summary>Ten instances a host, in the sizes of a price list.</summary>
    public static Problem Create(Random random, int hosts) => Create(random, hosts, () =>
        {
            var cores = 1 << (random.Next(11) / 2);
            return random.Next(9) == 0
                ? Market.Size(cores <= 4 ? 4 : 12, cores <= 4 ? 16 : 96, cores <= 4 ? 1 : 2)
                : Market.Size(cores, cores * (2 << random.Next(cores == 1 ? 1 : 0, 3)), 0);
        });

    /// <summary>As <see cref="Create(Random, int)"/>, but nearly every item has a size of its own, so that host patterns are of no use.</summary>
    public static Problem WithOddSizes(Random random, int hosts) => Create(random, hosts, () =>
        {
            var cores = 0.05 * (int)Math.Pow(2, 3.5 + (6 * random.NextDouble()));
            return Market.Size(cores, cores * (1 + (7 * random.NextDouble())), random.Next(9) == 0 ? 1 : 0);
        });

    private static Problem Create(Random random, int hosts, Func<Dictionary<string, long>> nextSize)
    {
        var services = new List<Service>();
        for (var instances = 0; instances < 10 * hosts; instances += services[^1].Items.Sum(item => item.Count))
        {
            var tier = random.NextTier();
            var needs = random.Next(8) switch
            {
                0 => Market.Needs("zone", random.GetItems(Zones, 1)),
                1 => Market.Needs("disk", "ssd"),
                _ => [],
            };
            Item[] items =
            [
                .. Enumerable
                    .Range(0, random.Next(1, 4))
                    .Select(index => Market.Item($"part-{index}", nextSize(), random.Next(1, 7), tier) with { HostLabels = needs }),
            ];
            services.Add(
                new()
                {
                    Name = $"service-{services.Count}",
                    Items = items,
                    Penalty = random.Next(10) == 0 ? 2 * items.Sum(item => item.Count * item.Value) : 0,
                }
            );
        }

        return new() { Hosts = [.. Enumerable.Range(0, hosts).Select(index => NextHost(random, index))], Services = services };
    }

    private static Host NextHost(Random random, int index)
    {
        var (cores, gibPerCore, gpus) = random.GetItems(Machines, 1)[0];
        return new()
        {
            Name = $"host-{index}",
            Capacity = Market.Size(cores * Unused(), cores * gibPerCore * Unused(), gpus),
            Labels = new Dictionary<string, string>
            {
                ["zone"] = random.GetItems(Zones, 1)[0],
                ["disk"] = random.Next(3) == 0 ? "hdd" : "ssd",
            },
        };

        double Unused() => 0.7 + (0.28 * random.NextDouble());
    }
}
