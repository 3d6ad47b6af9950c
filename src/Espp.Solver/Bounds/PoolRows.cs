using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Bounds;

/// <summary>The capacity rows of a <see cref="PooledRelaxation"/>, each scaled to an average host of its pool.</summary>
internal sealed class PoolRows
{
    public PoolRows(Packing start, Pools pools)
    {
        var problem = start.Problem;
        var demand = new double[problem.Resources.Length];
        foreach (var item in problem.Items)
        {
            foreach (var resource in item.Shape.Resources)
            {
                demand[resource] += item.Count * problem.ShareOfUnit[resource] * item.Shape.Least[resource];
            }
        }

        var byDemand = Enumerable.Range(0, demand.Length).OrderByDescending(resource => demand[resource]);
        int[] scarcest = [.. byDemand.Take(SizeLimits.MostPooledResources)];
        RowOf = new int[pools.Count][];
        foreach (var (pool, hosts) in pools.Hosts.Index())
        {
            RowOf[pool] = new int[demand.Length];
            Array.Fill(RowOf[pool], -1);
            foreach (var resource in scarcest)
            {
                var free = start.Room.Free[resource];
                var unit = hosts.Average(host => (double)free[host]);
                if (unit > 0)
                {
                    RowOf[pool][resource] = Units.Count;
                    Units.Add(unit);
                    Limits.Add(hosts.Sum(host => start.OpeningCost(host) > 0 ? 0 : free[host] / unit));
                }
            }
        }
    }

    /// <summary>By pool, then resource; -1 where there is no row.</summary>
    public int[][] RowOf { get; }

    public List<double> Units { get; } = [];

    /// <summary>The capacity that costs nothing to open.</summary>
    public List<double> Limits { get; } = [];

    /// <summary>By pool, then resource.</summary>
    public double[][] PricesAt(ReadOnlySpan<double> duals)
    {
        var byRow = duals.ToArray();
        return Array.ConvertAll(RowOf, rows => Array.ConvertAll(rows, row => row < 0 ? 0 : byRow[row] / Units[row]));
    }
}
