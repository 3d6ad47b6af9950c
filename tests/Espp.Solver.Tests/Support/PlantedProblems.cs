namespace Espp.Solver.Tests.Support;

/// <summary>Seeded problems that are made from a placement, so that its value is known to be within reach.</summary>
internal sealed class PlantedProblems(int seed)
{
    private const int Capacity = 1000;
    private const int HostsPerRack = 5;

    private readonly Random random = new(seed);

    /// <summary>Each host's three resources are cut into six pieces, and each piece is a service. A little room is to spare.</summary>
    public Problem Pieces(int hostCount, bool required)
    {
        var sizes = Enumerable.Range(0, hostCount).SelectMany(_ => Cut(6).Zip(Cut(6), Cut(6))).ToArray();
        random.Shuffle(sizes);
        return new()
        {
            Hosts =
            [
                .. Enumerable.Range(0, hostCount).Select(index => new Host { Name = $"h{index}", Capacity = Vector(1030, 1030, 1030) }),
            ],
            Services =
            [
                .. sizes.Select(
                    (size, index) =>
                        new Service
                        {
                            Name = $"s{index}",
                            Required = required,
                            Items =
                            [
                                Build.Item(0, size.First + size.Second + size.Third) with
                                {
                                    Size = Vector(size.First, size.Second, size.Third),
                                },
                            ],
                        }
                ),
            ],
        };
    }

    /// <summary>Every job is required, and earns most where it takes most room.</summary>
    public Problem Assignment(int hostCount, int jobCount) =>
        new()
        {
            Hosts = [.. Enumerable.Range(0, hostCount).Select(index => Build.Host($"h{index}", 40 * jobCount / hostCount))],
            Services =
            [
                .. Enumerable
                    .Range(0, jobCount)
                    .Select(job => new Service
                    {
                        Name = $"s{job}",
                        Required = true,
                        Items =
                        [
                            Build.Item(100, 0) with
                            {
                                ByHost = Enumerable.Range(0, hostCount).ToDictionary(host => $"h{host}", _ => NextTerms()),
                            },
                        ],
                    }),
            ],
        };

    /// <summary>Gangs that pay 2 for a core fill every other rack. The racks between cost more to open than anyone pays.</summary>
    /// <returns>The problem and its optimum.</returns>
    public (Problem Problem, double Optimum) Racks(int paying)
    {
        var hosts = Enumerable.Range(0, 2 * paying * HostsPerRack).Select(index =>
            Build.Host($"h{index}", Capacity, zone: $"rack-{index / HostsPerRack}") with
            {
                OpeningCost = index / HostsPerRack % 2 == 0 ? 2.1 * Capacity : Capacity,
            }
        );
        var gangs = Enumerable.Range(0, paying).SelectMany(_ => Cut(10)).Select(size => (Size: size, Price: 2.0));
        var decoys = Enumerable.Range(0, paying).SelectMany(_ => Cut(5)).Select(size => (Size: size, Price: 0.9));
        var services = gangs
            .Concat(decoys)
            .Select(
                (gang, index) => Build.Pending($"s{index}", gang.Size, gang.Price * gang.Size, HostsPerRack) with { CollocateBy = "zone" }
            );
        return (new() { Hosts = [.. hosts], Services = [.. services] }, paying * HostsPerRack * Capacity);
    }

    private static Dictionary<string, long> Vector(long cpu, long memory, long disk) =>
        new() { ["cpu"] = cpu, ["memory"] = memory, ["disk"] = disk };

    private HostTerms NextTerms()
    {
        var size = random.Next(1, 101);
        return new(Build.Cpu(size), size + random.Next(21));
    }

    private long[] Cut(int pieces)
    {
        var weights = Enumerable.Range(0, pieces).Select(_ => random.Next(20, 100)).ToArray();
        var sizes = Array.ConvertAll(weights, weight => (long)weight * Capacity / weights.Sum());
        sizes[0] += Capacity - sizes.Sum();
        return sizes;
    }
}
