using Espp.Solver;

namespace Espp.Benchmarks.Problems;

/// <summary>
/// Problems that are made from their own optimum. Gangs that pay over the market price take every core of the hosts that cost
/// less than it, and all other bids pay under it. By duality, no other placement is worth more.
/// </summary>
/// <param name="hasAllFeatures">Adds gangs that need different racks, quotas and alternative bids.</param>
internal sealed class PlantedProblems(Random random, bool hasAllFeatures)
{
    private const int MarketPrice = 100;
    private const int Racks = 50;
    private const int HostsPerRack = 10;
    private const int Teams = 20;
    private const int MostMisses = 200;
    private const string Cpu = "cpu";
    private const string Memory = "memory";
    private const string Rack = "rack";

    private static readonly int[] PodCores = [1, 2, 3, 4, 6, 8, 12, 16];

    private readonly List<(Service Service, int Team, bool IsPlanted)> bids = [];
    private readonly List<Rule> rules = [];

    public KnownProblem Create()
    {
        var hosts = Enumerable.Range(0, Racks * HostsPerRack).Select(NextHost).ToList();
        var paying = hosts.FindAll(host => host.OpeningCost < MarketPrice * host.Capacity[Cpu]);
        Fill(paying);
        var earned = bids.Where(bid => bid.IsPlanted).Sum(bid => bid.Service.Items[0].Value * bid.Service.Items[0].Count);
        for (var decoys = bids.Count / 2; decoys > 0; decoys--)
        {
            Add(PodCores[random.Next(PodCores.Length)], random.Next(2, 9), isInOneRack: true, price: Between(0.5, 0.98), isPlanted: false);
        }

        var quotas = bids.GroupBy(
            bid => bid.Team,
            (team, own) =>
                new Quota(
                    $"team-{team}",
                    [.. own.Select(bid => bid.Service.Name)],
                    new Dictionary<string, long>
                    {
                        [Cpu] = own.Where(bid => bid.IsPlanted).Sum(bid => bid.Service.Items[0].Size[Cpu] * bid.Service.Items[0].Count),
                    }
                )
        );
        var services = bids.Select(bid => bid.Service).ToArray();
        random.Shuffle(services);
        var problem = new Problem { Hosts = hosts, Services = services, Rules = rules, Quotas = hasAllFeatures ? [.. quotas] : [] };
        return new(problem, earned - paying.Sum(host => host.OpeningCost));
    }

    private double Between(double least, double most) => least + ((most - least) * random.NextDouble());

    private Host NextHost(int index)
    {
        var cores = 32 * random.Next(1, 4);
        return new()
        {
            Name = $"h{index}",
            Capacity = new Dictionary<string, long> { [Cpu] = cores, [Memory] = 4 * cores },
            Labels = new Dictionary<string, string> { [Rack] = $"r{index / HostsPerRack}" },
            OpeningCost = Math.Round(MarketPrice * cores * (random.Next(5) == 0 ? Between(1.05, 1.6) : Between(0.2, 0.95))),
        };
    }

    private void Fill(List<Host> hosts)
    {
        var free = hosts.ToDictionary(host => host.Name, host => (int)host.Capacity[Cpu]);
        for (var misses = 0; misses < MostMisses;)
        {
            var (cores, count, isInOneRack) = (
                PodCores[random.Next(PodCores.Length)],
                random.Next(2, 9),
                !hasAllFeatures || random.Next(2) == 0
            );
            var racks = hosts.Where(host => free[host.Name] >= cores).OrderBy(_ => random.Next()).GroupBy(host => host.Labels[Rack]);
            var suitable = isInOneRack
                ? racks.FirstOrDefault(rack => rack.Count() >= count)?.AsEnumerable() ?? []
                : racks.Select(rack => rack.First());
            var chosen = suitable.Take(count).ToList();
            misses = chosen.Count == count ? 0 : misses + 1;
            if (chosen.Count == count)
            {
                chosen.ForEach(host => free[host.Name] -= cores);
                Plant(cores, count, isInOneRack);
            }
        }

        foreach (var cores in free.Values.Where(cores => cores > 0))
        {
            Plant(cores, count: 1, isInOneRack: true);
        }
    }

    /// <summary>The alternative is half as large and pays more for a core, but gains less over the market price.</summary>
    private void Plant(int cores, int count, bool isInOneRack)
    {
        var (price, group) = (Between(1.05, 2), hasAllFeatures && count >= 4 ? $"g{bids.Count}" : null);
        Add(cores, count, isInOneRack, price, isPlanted: true, group);
        if (group is not null)
        {
            Add(cores, count / 2, isInOneRack, 1 + (1.5 * (price - 1)), isPlanted: false, group);
        }
    }

    /// <param name="price">Times the market price.</param>
    private void Add(int cores, int count, bool isInOneRack, double price, bool isPlanted, string? group = null)
    {
        var name = $"s{bids.Count}";
        var item = new Item
        {
            Name = "pod",
            Size = new Dictionary<string, long> { [Cpu] = cores, [Memory] = cores * random.Next(2, 5) },
            Count = count,
            Value = Math.Round(MarketPrice * cores * price),
            Tags = [name],
        };
        bids.Add(
            (
                new()
                {
                    Name = name,
                    Items = [item],
                    Group = group,
                    CollocateBy = isInOneRack ? Rack : null,
                },
                random.Next(Teams),
                isPlanted
            )
        );
        if (!isInOneRack)
        {
            rules.Add(new ApartRule { TopologyKey = Rack, Tag = name });
        }
    }
}
