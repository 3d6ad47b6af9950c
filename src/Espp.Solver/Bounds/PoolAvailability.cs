using Espp.Solver.Compilation;
using Espp.Solver.Matching;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Bounds;

/// <summary>For one kind: how much room each pool has, and what an instance costs there.</summary>
internal sealed class PoolAvailability
{
    private readonly Shape shape;
    private readonly double[] sortKeys;
    private double[][]? pricedAt;

    public PoolAvailability(Kind kind, Pools pools, Room room, bool countsSlots)
    {
        shape = kind.Shape;
        (Hosts, Slots, Costs, sortKeys) = (new int[pools.Count], new long[pools.Count], new double[pools.Count], new double[pools.Count]);
        var takers = new HostSet(pools.PoolOf.Length);
        room.Scan(kind, takers);
        foreach (var host in takers)
        {
            Hosts[pools.PoolOf[host]]++;
            Slots[pools.PoolOf[host]] += countsSlots ? room.Slots(shape, host, int.MaxValue) : int.MaxValue;
        }

        room.Effort += (countsSlots ? WorkCosts.CountSlotsPerHost : WorkCosts.CountTakersPerHost) * pools.PoolOf.Length;
        room.Effort += WorkCosts.ListPoolsOfKind + (WorkCosts.ListPoolsOfKindPerPool * pools.Count);
        Sizes = Array.ConvertAll(pools.Hosts, hosts =>
            !shape.IsUniform && Array.TrueForAll(hosts, host => shape.On(host) == shape.On(hosts[0])) ? shape.On(hosts[0]) : shape.Least
        );
        CheapestFirst = [.. Enumerable.Range(0, pools.Count)];
    }

    /// <summary>By pool, the hosts with room for one.</summary>
    public int[] Hosts { get; }

    public long[] Slots { get; }

    public long[][] Sizes { get; }

    public double[] Costs { get; }

    public int[] CheapestFirst { get; }

    public double? Cheapest => CheapestFirst.Where(pool => Hosts[pool] > 0).Select(pool => (double?)Costs[pool]).FirstOrDefault();

    /// <summary>Updates the costs and their order, unless these are the prices of the last call.</summary>
    public void Reprice(double[][] prices)
    {
        if (pricedAt == prices)
        {
            return;
        }

        pricedAt = prices;
        for (var rank = 0; rank < Costs.Length; rank++)
        {
            var pool = CheapestFirst[rank];
            Costs[pool] = HostPrices.Cost(shape, Sizes[pool], prices[pool]);
            sortKeys[rank] = Costs[pool];
        }

        Array.Sort(sortKeys, CheapestFirst);
    }
}
