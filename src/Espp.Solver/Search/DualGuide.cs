using Espp.Solver.Compilation;
using Espp.Solver.Matching;
using Espp.Solver.Tuning;

namespace Espp.Solver.Search;

/// <summary>What the dual prices say about each kind and service. It steers the search, and no result depends on its being right.</summary>
internal sealed class DualGuide
{
    public const int PoolDetail = 1;
    public const int PatternDetail = 2;

    private readonly CompiledProblem problem;

    /// <param name="priceOf">Where it gives none, a kind is priced by its resources.</param>
    public DualGuide(CompiledProblem problem, double[] resourcePrices, Func<Kind, double?>? priceOf = null)
    {
        (this.problem, ResourcePrices) = (problem, resourcePrices);
        var kindPrices = Array.ConvertAll(problem.Kinds, kind =>
            priceOf?.Invoke(kind) ?? HostPrices.Cost(kind.Shape, kind.Shape.Least, resourcePrices)
        );
        ReducedCosts = Array.ConvertAll(problem.Services, service =>
            service.Ceiling - service.Items.Sum(item => item.Count * kindPrices[item.Kind.Index])
        );
        Losses = Array.ConvertAll(problem.Services, service =>
            service.Bidder.Required && service.Bidder.Bids.TrueForAll(bid => bid.Ceiling >= service.Ceiling)
                ? double.MaxValue / 64
                : Math.Max(
                    SearchTuning.LeastLossOfWorth * Math.Abs(service.Ceiling),
                    (SearchTuning.LossOfWorth * service.Ceiling) + (SearchTuning.LossOfReducedCost * ReducedCosts[service.Index])
                )
        );

        // A resource with no price can still be the one that a host lacks, so each weighs a little.
        var clusterWorth = resourcePrices.Select((price, resource) => price / problem.ShareOfUnit[resource]).Sum();
        var scale = clusterWorth > 0 ? clusterWorth : problem.Magnitude + 1e-9;
        var floor = SearchTuning.UnpricedWeight * scale / Math.Max(1, resourcePrices.Length);
        ResourceWeights = [.. resourcePrices.Select((price, resource) => price + (floor * problem.ShareOfUnit[resource]))];
        KindWeights = Array.ConvertAll(problem.Kinds, kind =>
            Math.Max(kindPrices[kind.Index], HostPrices.Cost(kind.Shape, kind.Shape.Least, ResourceWeights))
        );

        var placeable = problem.Services.Where(service => service.IsPlaceable).ToArray();
        ByReducedCost =
        [
            .. placeable.OrderByDescending(service => service.Bidder.Required).ThenByDescending(service => ReducedCosts[service.Index]),
        ];
        ByYield =
        [
            .. placeable
                .OrderByDescending(service => service.Bidder.Required)
                .ThenByDescending(service =>
                    service.Ceiling / (service.Items.Sum(item => item.Count * KindWeights[item.Kind.Index]) + 1e-300)
                ),
        ];
    }

    public double[] ResourcePrices { get; }

    /// <summary>Higher for prices from a finer relaxation.</summary>
    public int Detail { get; private init; }

    /// <summary>By resource: how hard a unit is to find room for. Always positive.</summary>
    public double[] ResourceWeights { get; }

    public double[] KindWeights { get; }

    /// <summary>By service: its worth less the price of its room.</summary>
    public double[] ReducedCosts { get; }

    /// <summary>By service: what dropping it is likely to lose, given that most of its room is used again.</summary>
    public double[] Losses { get; }

    public CompiledService[] ByReducedCost { get; }

    /// <summary>The most worth for its weight first.</summary>
    public CompiledService[] ByYield { get; }

    /// <summary>Before any linear program: room is worth what the least dense running service pays for it.</summary>
    public static DualGuide Guess(CompiledProblem problem)
    {
        var density = problem.Services.Where(service => service.Keepable > 0).Select(service => service.Density).DefaultIfEmpty().Min();
        return new(problem, Array.ConvertAll(problem.ShareOfUnit, share => share * Math.Max(0, density)));
    }

    public DualGuide WithKindPrices(Func<Kind, double?> priceOf, int detail) => new(problem, ResourcePrices, priceOf) { Detail = detail };
}
