using Espp.Placement.Filters;
using Espp.Placement.Objects;

namespace Espp.Placement.Scoring;

/// <summary>Measures room against the nodes' capacities, so that cores, bytes and devices can be added up.</summary>
internal sealed class NodeShapes
{
    private readonly double[][] capacities;
    private readonly double[] totals;
    private readonly double[] sizes;

    /// <param name="resources">The order of the amounts. Pod slots are left out, since they are no part of a machine's shape.</param>
    public NodeShapes(NodeTable nodes, string[] resources)
    {
        capacities =
        [
            .. nodes.All.Indexes.Select(node =>
                Array.ConvertAll(resources, name => name == Resources.Pods ? 0.0 : nodes[node].Allocatable[name])
            ),
        ];
        totals = [.. resources.Select((_, resource) => capacities.Sum(capacity => capacity[resource]))];
        sizes = Array.ConvertAll(capacities, capacity => ShareOfCluster(capacity));
    }

    public double ShareOfCluster(ReadOnlySpan<double> amounts)
    {
        var (sum, counted) = (0.0, 0);
        for (var resource = 0; resource < totals.Length; resource++)
        {
            if (totals[resource] > 0)
            {
                sum += amounts[resource] / totals[resource];
                counted++;
            }
        }

        return sum / Math.Max(1, counted);
    }

    /// <summary>The node's share of the cluster.</summary>
    public double SizeOf(int node) => sizes[node];

    /// <summary>The largest pod in the node's own proportions that still fits it, as a share of the node.</summary>
    public double Intact(int node, ReadOnlySpan<double> free)
    {
        var (capacity, share) = (capacities[node], 1.0);
        for (var resource = 0; resource < capacity.Length; resource++)
        {
            if (capacity[resource] > 0)
            {
                share = Math.Min(share, free[resource] / capacity[resource]);
            }
        }

        return Math.Max(0, share);
    }
}
