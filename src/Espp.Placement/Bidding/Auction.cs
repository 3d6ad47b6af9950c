using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Solver;

namespace Espp.Placement.Bidding;

/// <param name="Awards">By bid name, for the winners: every member and its node.</param>
internal sealed record AuctionResult(
    Problem Problem,
    Solution Solution,
    IReadOnlyDictionary<string, IReadOnlyList<PodPlacement>> Awards
)
{
    /// <summary>The winners' bonuses together.</summary>
    public double Bonus { get; init; }

    /// <summary>The solution in hourly value. Its bound holds for every placement that wins at least these bonuses.</summary>
    public Solution Priced => Solution with { Value = Solution.Value - Bonus, Bound = Solution.Bound - Bonus };
}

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
        var leaving = bids.Where(bid => bid.Members.Count == 0).ToList();
        var builder = new ProblemBuilder(state, [.. bids.Where(bid => bid.Members.Count > 0)]);
        EligibleNodes.Apply(builder);
        ConflictRules.Apply(builder);
        AffinityRules.Apply(builder);
        VolumeCapacity.Apply(builder);
        DeviceRows.Apply(builder);
        builder.Capacity.CloseOvercommitted();
        cancellation.ThrowIfCancellationRequested();

        var encodings = builder.Models.ConvertAll(model => new BidEncoding(builder, model));
        var problem = new Problem
        {
            Services =
            [
                .. encodings.Select(encoding => encoding.Service),
                .. leaving.Select(bid => new Service { Name = bid.Name, Group = bid.Group, Items = [] }),
            ],
            Hosts = Hosts(builder),
            Rules = builder.Rules.All,
            Quotas = QuotaRows.Of(bids),
            MigrationDistances = distances,
        };
        var solution = EsppSolver.Solve(problem, options, cancellation);
        var awards = encodings
            .Where(encoding => solution.Placements.ContainsKey(encoding.Service.Name))
            .ToDictionary(
                encoding => encoding.Service.Name,
                encoding => encoding.Award(solution.Placements[encoding.Service.Name], distances)
            );
        return new(problem, solution, awards)
        {
            Bonus = bids.Where(bid => solution.Placements.ContainsKey(bid.Name)).Sum(bid => bid.Bonus),
        };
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
}
