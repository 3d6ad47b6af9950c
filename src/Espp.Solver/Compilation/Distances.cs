using Espp.Solver.Common;

namespace Espp.Solver.Compilation;

/// <summary>Scales the cost of moves by how far they go.</summary>
internal sealed class Distances
{
    private readonly (int[] DomainOf, double Factor)[] levels;
    private readonly int[] placeOf;

    public Distances(IReadOnlyList<MigrationDistance> distances, int hostCount, Func<string, Topology> topology)
    {
        levels = [.. distances.Select(level => (topology(level.TopologyKey).DomainOf, level.Factor))];
        LeastFactor = Math.Min(1, distances.Min(level => level.Factor));
        GreatestFactor = Math.Max(1, distances.Max(level => level.Factor));
        var firstHosts = new Dictionary<int[], int>(SequenceComparer<int>.Instance);
        placeOf = new int[hostCount];
        for (var host = 0; host < hostCount; host++)
        {
            var domains = Array.ConvertAll(levels, level => level.DomainOf[host]);
            firstHosts.TryAdd(domains, host);
            placeOf[host] = firstHosts[domains];
        }
    }

    public double LeastFactor { get; }

    public double GreatestFactor { get; }

    /// <summary>A host that stands for all hosts at the same distances as this one.</summary>
    public int PlaceOf(int host) => host < 0 ? host : placeOf[host];

    public double Factor(int from, int to)
    {
        foreach (var (domainOf, factor) in levels)
        {
            if (from >= 0 && to >= 0 && domainOf[from] != Topology.None && domainOf[from] == domainOf[to])
            {
                return factor;
            }
        }

        return 1;
    }

    /// <summary>
    /// The summed factors of an item's moves, with the hosts that it leaves and those where it arrives paired at least cost.
    /// </summary>
    public double OfMoves(CompiledItem item, ReadOnlySpan<int> hosts)
    {
        var netArrivals = new Dictionary<int, int>();
        foreach (var host in hosts)
        {
            netArrivals[host] = netArrivals.GetValueOrDefault(host) + 1;
        }

        foreach (var host in item.Running)
        {
            netArrivals[host] = netArrivals.GetValueOrDefault(host) - 1;
        }

        var (arrivals, departures) = (ByPlace(1), ByPlace(-1));
        var (fewer, more) = hosts.Length <= item.Running.Length ? (arrivals, departures) : (departures, arrivals);
        var pairing = new Transportation();
        pairing.Reset([.. more.Select(place => place.Count)]);
        foreach (var (from, count) in fewer)
        {
            pairing.AddRow(count);
            for (var column = 0; column < more.Length; column++)
            {
                pairing.AddArc(column, count, -Factor(from, more[column].Place));
            }
        }

        pairing.Solve();
        return -pairing.Weight;

        (int Place, int Count)[] ByPlace(int sign) =>
            [
                .. netArrivals
                    .Where(entry => entry.Value * sign > 0)
                    .GroupBy(entry => PlaceOf(entry.Key), (place, entries) => (place, sign * entries.Sum(entry => entry.Value))),
            ];
    }
}
