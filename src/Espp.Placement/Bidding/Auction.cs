using Espp.Placement.Fit;
using Espp.Placement.Objects;
using Espp.Solver;

namespace Espp.Placement.Bidding;

/// <param name="Awards">By bid name, for the winners: every member and its node.</param>
internal sealed record AuctionResult(
    Problem Problem,
    Solution Solution,
    IReadOnlyDictionary<string, IReadOnlyList<(Pod Pod, string Node)>> Awards
);

/// <summary>
/// Turns bids into a problem that holds every hard constraint, solves it, and maps the solution back to pods.
/// The room of members that run is up for auction, and they can always stay. All other pods are fixed.
/// </summary>
internal static class Auction
{
    public static AuctionResult Run(
        Layout layout,
        IReadOnlyList<Bid> bids,
        IReadOnlyList<MigrationDistance> distances,
        SolveOptions options,
        CancellationToken cancellation = default
    )
    {
        var draft = new ProblemDraft(layout, bids);
        NodeChoices.Apply(draft);
        ConflictRules.Apply(draft);
        AffinityRules.Apply(draft);
        VolumeSupply.Apply(draft);
        draft.Supply.CloseOvercommitted();
        cancellation.ThrowIfCancellationRequested();

        var tenders = draft.Entries.ConvertAll(entry => new Tender(draft, entry));
        var problem = new Problem
        {
            Services = tenders.ConvertAll(tender => tender.Service),
            Hosts = Hosts(draft),
            Rules = draft.Rules.All,
            Quotas = [.. draft.Entries.Where(entry => entry.Bid.Quota is not null).GroupBy(entry => entry.Bid.Quota!).Select(QuotaOf)],
            MigrationDistances = distances,
        };
        var solution = EsppSolver.Solve(problem, options, cancellation);
        return new(
            problem,
            solution,
            tenders
                .Where(tender => solution.Placements.ContainsKey(tender.Service.Name))
                .ToDictionary(tender => tender.Service.Name, tender => tender.Award(solution.Placements[tender.Service.Name], distances))
        );
    }

    private static Host[] Hosts(ProblemDraft draft)
    {
        var hosts = new Host[draft.Nodes.Count];
        for (var index = 0; index < hosts.Length; index++)
        {
            var node = draft.Nodes[index];
            var host = new Host
            {
                Name = node.Name,
                Capacity = draft.Supply.CapacityOf(index),
                Labels = draft.Rules.LabelsOf(index),
                OpeningCost = node.OpeningCost > 0 && !draft.Fixed.Load(index).IsOpen ? node.OpeningCost : 0,
            };
            hosts[index] = node.SizeFactors.Count == 0 ? host : host with { SizeFactors = node.SizeFactors.ToDictionary() };
        }

        return hosts;
    }

    /// <summary>A quota that was lowered admits nothing more, but evicts nothing either.</summary>
    private static Quota QuotaOf(IGrouping<BidQuota, Entry> entries)
    {
        var running = Resources.Sum(
            entries
                .SelectMany(entry => entry.Members)
                .Where(member => member.Home is not null)
                .Select(member => member.Pod)
                .DistinctBy(pod => pod.Uid)
                .Select(pod => pod.Requests)
        );
        return new(
            entries.Key.Name,
            [.. entries.Select(entry => entry.Bid.Name)],
            entries.Key.Room.ToDictionary(room => room.Key, room => Math.Max(room.Value, running[room.Key]))
        );
    }
}
