using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Solver;

namespace Espp.Placement.Bidding;

/// <param name="Awards">By bid name, for the winners: every member and its node.</param>
internal sealed record AuctionResult(
    Problem Problem,
    Solution Solution,
    IReadOnlyDictionary<string, IReadOnlyList<PodPlacement>> Awards
);

/// <summary>
/// Turns bids into a problem that holds every hard constraint, solves it, and maps the solution back to pods.
/// The room of members that run is up for auction, and they can always stay. All other pods are fixed.
/// </summary>
internal static class Auction
{
    public static AuctionResult Run(
        ClusterState state,
        IReadOnlyList<Bid> bids,
        IReadOnlyList<MigrationDistance> distances,
        SolveOptions options,
        CancellationToken cancellation = default
    )
    {
        var builder = new ProblemBuilder(state, bids);
        EligibleNodes.Apply(builder);
        ConflictRules.Apply(builder);
        AffinityRules.Apply(builder);
        VolumeCapacity.Apply(builder);
        builder.Capacity.CloseOvercommitted();
        cancellation.ThrowIfCancellationRequested();

        var encodings = builder.Models.ConvertAll(model => new BidEncoding(builder, model));
        var problem = new Problem
        {
            Services = encodings.ConvertAll(encoding => encoding.Service),
            Hosts = Hosts(builder),
            Rules = builder.Rules.All,
            Quotas = [.. builder.Models.Where(model => model.Bid.Quota is not null).GroupBy(model => model.Bid.Quota!).Select(QuotaOf)],
            MigrationDistances = distances,
        };
        var solution = EsppSolver.Solve(problem, options, cancellation);
        return new(
            problem,
            solution,
            encodings
                .Where(encoding => solution.Placements.ContainsKey(encoding.Service.Name))
                .ToDictionary(
                    encoding => encoding.Service.Name,
                    encoding => encoding.Award(solution.Placements[encoding.Service.Name], distances)
                )
        );
    }

    private static Host[] Hosts(ProblemBuilder builder)
    {
        var hosts = new Host[builder.Nodes.Count];
        for (var index = 0; index < hosts.Length; index++)
        {
            var node = builder.Nodes[index];
            var host = new Host
            {
                Name = node.Name,
                Capacity = builder.Capacity.CapacityOf(index),
                Labels = builder.Rules.LabelsOf(index),
                OpeningCost = node.OpeningCost > 0 && !builder.Fixed.Load(index).IsOpen ? node.OpeningCost : 0,
            };
            hosts[index] = node.SizeFactors.Count == 0 ? host : host with { SizeFactors = node.SizeFactors.ToDictionary() };
        }

        return hosts;
    }

    /// <summary>A quota that was lowered admits nothing more, but evicts nothing either.</summary>
    private static Quota QuotaOf(IGrouping<BidQuota, BidModel> models)
    {
        var running = Resources.Sum(
            models
                .SelectMany(model => model.Members)
                .Where(member => member.Home is not null)
                .Select(member => member.Pod)
                .DistinctBy(pod => pod.Uid)
                .Select(pod => pod.Requests)
        );
        return new(
            models.Key.Name,
            [.. models.Select(model => model.Bid.Name)],
            models.Key.Room.ToDictionary(room => room.Key, room => Math.Max(room.Value, running[room.Key]))
        );
    }
}
