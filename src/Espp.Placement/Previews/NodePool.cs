using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Solver;

namespace Espp.Placement.Previews;

/// <summary>What one more core, GiB or device on a node of the pool is worth, an hour.</summary>
internal sealed record PoolPrices(string Pool, int Nodes, IReadOnlyDictionary<string, double> Prices);

/// <summary>Nodes that are bought together: those with one pool label, or else of one size.</summary>
internal sealed record NodePool(string Name, IReadOnlyList<Node> Nodes)
{
    private static readonly string[] PoolLabels =
    [
        "karpenter.sh/nodepool",
        "cloud.google.com/gke-nodepool",
        "eks.amazonaws.com/nodegroup",
        "kubernetes.azure.com/agentpool",
        "node.kubernetes.io/instance-type",
    ];

    /// <summary>The largest first. Nodes that take no pods are left out.</summary>
    public static List<NodePool> Of(ClusterSnapshot cluster, string? label) =>
        [
            .. cluster
                .Nodes.Values.Select(load => load.Node)
                .Where(node => node is { Ready: true, Cordoned: false })
                .GroupBy(node =>
                    (label is null ? PoolLabels : [label]).Select(key => node.Labels[key]).FirstOrDefault(name => name is not null)
                    ?? SizeOf(node)
                )
                .Select(nodes => new NodePool(nodes.Key, [.. nodes]))
                .OrderByDescending(pool => pool.Nodes.Count),
        ];

    /// <summary>The mean over its nodes. A solve that needed no prices to prove itself had no room to price.</summary>
    public PoolPrices PricesIn(Solution solution)
    {
        double Price(string resource) =>
            Math.Round(
                Resources.PricingUnit(resource)
                    * Nodes.Average(node => solution.Prices.GetValueOrDefault(node.Name)?.GetValueOrDefault(resource) ?? 0),
                6
            );

        var prices = Nodes
            .SelectMany(node => node.Allocatable.Keys)
            .Distinct()
            .ToDictionary(resource => resource, Price)
            .Where(price => price.Value > 0 || price.Key is Resources.Cpu or Resources.Memory || IsGpu(price.Key));
        return new(Name, Nodes.Count, new SortedDictionary<string, double>(prices.ToDictionary(), StringComparer.Ordinal));
    }

    private static bool IsGpu(string resource) => resource.EndsWith("/gpu", StringComparison.Ordinal) || Resources.IsDeviceClass(resource);

    /// <summary>Rounded, since nodes of one model differ by a few megabytes.</summary>
    private static string SizeOf(Node node) =>
        string.Join(
            ", ",
            node.Allocatable.Where(amount => amount.Key is Resources.Cpu or Resources.Memory || IsGpu(amount.Key))
                .Select(amount =>
                    $"{amount.Value / Resources.PricingUnit(amount.Key):0} {(amount.Key == Resources.Memory ? "GiB" : amount.Key)}"
                )
                .DefaultIfEmpty("no room")
        );
}
