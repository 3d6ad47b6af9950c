using Espp.Solver;

namespace Espp.Benchmarks.Problems;

/// <summary>Hosts of 8 GPUs in racks of 4 to 16, and gangs that each need one rack.</summary>
internal static class RackProblems
{
    public const string Rack = "rack";

    private static readonly int[] RackSizes = [4, 8, 8, 12, 16];
    private static readonly int[] GpusPerPod = [1, 2, 4, 8, 8, 8];
    private static readonly int[] GangSizes = [1, 2, 2, 3, 4, 4, 6, 8, 12];

    /// <summary>Gangs at one price, until they ask for every GPU.</summary>
    public static Problem Stream(Random random, int hosts)
    {
        var racks = Enumerable
            .Range(0, hosts)
            .SelectMany(rack => Enumerable.Repeat($"rack-{rack}", RackSizes[random.Next(RackSizes.Length)]));
        Host HostIn(string rack, int index) =>
            new()
            {
                Name = $"host-{index}",
                Capacity = Market.Size(96, 1024, 8),
                Labels = new Dictionary<string, string> { [Rack] = rack },
            };
        Service Gang(int index)
        {
            var (gpus, pods) = (GpusPerPod[random.Next(GpusPerPod.Length)], GangSizes[random.Next(GangSizes.Length)]);
            var item = Market.Item("worker", Market.Size(8 * gpus, 96 * gpus, gpus), pods, tier: 1);
            return new() { Name = $"gang-{index}", Items = [item], MaxPerHost = 0, CollocateBy = Rack };
        }

        return new Problem
        {
            Hosts = [.. racks.Take(hosts).Select(HostIn)],
            Services = [.. Enumerable.Range(0, 8 * hosts).Select(Gang)],
        }.AsStream("gpu");
    }
}
