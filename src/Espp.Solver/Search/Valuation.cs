using Espp.Solver.Compilation;
using Espp.Solver.Matching;

namespace Espp.Solver.Search;

/// <summary>What the dual prices say about each kind and service. It steers the search, and no result depends on its being right.</summary>
internal sealed class Valuation
{
    /// <param name="kindPrices">By kind, from the pattern relaxation; null to price kinds by their resources.</param>
    public Valuation(CompiledProblem problem, double[] resourcePrices, double[]? kindPrices = null)
    {
        ResourcePrices = resourcePrices;
        KindPrices = kindPrices ?? Array.ConvertAll(problem.Kinds, kind => HostPrices.Cost(kind.Shape, kind.Shape.Least, resourcePrices));
        Surplus = Array.ConvertAll(problem.Services, service => service.Ceiling - service.Items.Sum(item => item.Count * KindPrices[item.Kind.Index]));

        // A resource with no price can still be the one that a host lacks, so each weighs a little.
        var clusterWorth = resourcePrices.Select((price, resource) => price / problem.ShareOfUnit[resource]).Sum();
        var floor = Tune.D("FL", 0.2) * (clusterWorth > 0 ? clusterWorth : problem.Magnitude + 1e-9) / Math.Max(1, resourcePrices.Length);
        ResourceWeights = [.. resourcePrices.Select((price, resource) => price + (floor * problem.ShareOfUnit[resource]))];
        KindWeights = Array.ConvertAll(problem.Kinds, kind => Math.Max(Tune.D("KP", 1) * KindPrices[kind.Index], HostPrices.Cost(kind.Shape, kind.Shape.Least, ResourceWeights)));

        var placeable = problem.Services.Where(service => service.IsPlaceable).ToArray();
        BySurplus = [.. placeable.OrderByDescending(service => service.Bidder.Required).ThenByDescending(service => Surplus[service.Index])];
        ByYield = [.. placeable.OrderByDescending(service => service.Bidder.Required)
            .ThenByDescending(service => service.Ceiling / (service.Items.Sum(item => item.Count * KindWeights[item.Kind.Index]) + 1e-300))];
    }

    public double[] ResourcePrices { get; }

    public double[] KindPrices { get; }

    /// <summary>By resource: how hard a unit is to find room for. Always positive.</summary>
    public double[] ResourceWeights { get; }

    public double[] KindWeights { get; }

    /// <summary>By service: its worth less the price of its room.</summary>
    public double[] Surplus { get; }

    public CompiledService[] BySurplus { get; }

    /// <summary>The most worth for its weight first.</summary>
    public CompiledService[] ByYield { get; }
}
