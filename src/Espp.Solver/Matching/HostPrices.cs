using Espp.Solver.Compilation;

namespace Espp.Solver.Matching;

/// <summary>Dual prices of capacity: what one more unit of a resource is worth on the hosts of each pool.</summary>
/// <param name="ByPool">By pool, then resource.</param>
internal sealed record HostPrices(int[] PoolOf, double[][] ByPool)
{
    public static double Cost(Shape shape, long[] size, double[] prices)
    {
        var cost = 0.0;
        foreach (var resource in shape.Resources)
        {
            cost += size[resource] * prices[resource];
        }

        return cost;
    }

    public double Cost(Shape shape, int host) => Cost(shape, shape.On(host), ByPool[PoolOf[host]]);

    /// <summary>What all of the host's capacity is worth.</summary>
    public double WorthOf(CompiledProblem problem, int host) =>
        ByPool[PoolOf[host]].Select((price, resource) => price * problem.Capacity[resource][host]).Sum();
}
