using Espp.Placement.Bidding;
using Espp.Placement.Fit;
using Espp.Placement.Objects;
using Espp.Placement.Tests.Fit;
using Espp.Placement.Tests.Objects;
using static Espp.Placement.Tests.Objects.Manifest;

namespace Espp.Placement.Tests.Bidding;

public sealed class AuctionPropertyTests
{
    private static readonly int Seeds = int.TryParse(Environment.GetEnvironmentVariable("ESPP_AUCTION_SEEDS"), out var seeds) ? seeds : 120;

    private static readonly SetRules[] Rules =
    [
        SetRules.None,
        new(Node.HostnameLabel, 1, null),
        new(Node.HostnameLabel, 1, null),
        new(Node.HostnameLabel, 2, null),
        new(Zone, 1, null),
        new("rack", 2, Zone),
        new(Node.HostnameLabel, 1, Zone),
    ];

    [Fact]
    public void Every_award_passes_the_filters()
    {
        var arrivals = 0;
        Assert.All(Enumerable.Range(0, Seeds), seed =>
        {
            var (layout, bids) = Case(seed, newBids: 4, withRunning: seed % 2 == 0);
            var awards = Run(layout, bids).Awards;
            var stays = awards
                .Values.SelectMany(award => award)
                .Where(member => member.Pod.NodeName == member.Node)
                .Select(member => member.Pod)
                .ToHashSet();
            foreach (
                var pod in bids.SelectMany(bid => bid.Members)
                    .Select(member => member.Pod)
                    .Where(pod => pod.NodeName is not null && !stays.Contains(pod))
            )
            {
                layout.Remove(pod, pod.NodeName!);
            }

            var arriving = awards.Values.SelectMany(award => award).Where(member => !stays.Contains(member.Pod)).ToList();
            arrivals += arriving.Count;
            Assert.Null(layout.TryAddAll(arriving, SetRules.None, []));
            foreach (var bid in bids.Where(bid => awards.ContainsKey(bid.Name)))
            {
                var award = awards[bid.Name];
                Assert.Equal(bid.Members.Select(member => member.Pod.Uid).Order(), award.Select(member => member.Pod.Uid).Order());
                var set = new SetFilter(layout.Nodes, bid.Rules, [.. bid.Settled, .. award.Except(arriving).Select(member => member.Node)]);
                Assert.Null(set.AddAll(award.Intersect(arriving).Select(member => layout.Nodes.IndexOf(member.Node)!.Value)));
            }
        });
        Assert.InRange(arrivals, Seeds, int.MaxValue);
    }

    [Fact]
    public void Running_members_can_always_stay() => Assert.All(Enumerable.Range(0, Seeds), seed =>
        {
            var (layout, bids) = Case(seed, newBids: 0, withRunning: true);
            var result = Run(layout, bids);
            Assert.Equal((bids.Count, 0), (result.Awards.Count, result.Solution.Moves));
            Assert.All(result.Awards.Values.SelectMany(award => award), member => Assert.Equal(member.Pod.NodeName, member.Node));
        });

    [Fact]
    public void A_lone_set_is_awarded_and_found_to_fit_exactly_when_brute_force_places_it() =>
        Assert.All(Enumerable.Range(0, Seeds), seed =>
        {
            var (layout, bids) = Case(seed, newBids: 1, withRunning: false);
            var (bid, pods) = (bids[0], bids[0].Members.Select(member => member.Pod).ToList());
            var fits = CanPlace(layout.Fork(), bid, pods, [.. bid.Settled]);
            Assert.Equal(fits, Diagnosis.Explain(layout, [.. pods.Select(pod => (pod, "main"))], bid.Rules, bid.Settled) is null);

            // The auction is stricter than the filters where only one order of binds would pass them, and it counts a shared volume twice.
            var isStricter =
                (
                    pods.Exists(pod => pod.Constraints.Spreads.Count + pod.Constraints.Affinity.Count > 0)
                    && pods.DistinctBy(pod => (pod.Constraints.Spreads, pod.Constraints.Affinity)).Count() > 1
                ) || pods.SelectMany(pod => pod.Constraints.Claims).CountBy(claim => claim).Any(uses => uses.Value > 1);
            Assert.InRange(Run(layout, bids).Awards.Count, fits && !isStricter ? 1 : 0, fits ? 1 : 0);
        });

    private static bool CanPlace(Layout layout, Bid bid, List<Pod> left, string[] fellows) =>
        left.Count == 0
        || left.Exists(pod =>
            layout.Snapshot.Nodes.Keys.Any(node =>
            {
                if (layout.Check(pod, node, bid.Rules, fellows) is not null)
                {
                    return false;
                }

                var next = layout.Fork();
                next.Add(pod, node);
                return CanPlace(next, bid, left.FindAll(other => other != pod), [.. fellows, node]);
            })
        );

    private static AuctionResult Run(Layout layout, List<Bid> bids) =>
        Auction.Run(layout, bids, [], AuctionTests.Options, TestContext.Current.CancellationToken);

    private static (Layout Layout, List<Bid> Bids) Case(int seed, int newBids, bool withRunning)
    {
        var (cluster, random) = (new RandomCluster(seed), new Random(seed));
        var sets = Enumerable
            .Range(0, newBids)
            .Select(_ => cluster.Replicas(random.Next(1, 3)).Concat(cluster.Replicas(random.Next(2))).Select(Read<Pod>).ToArray())
            .ToList();
        var layout = LayoutOf(cluster.Manifests.Select(Manifest.Read));
        sets.AddRange(
            cluster.Nodes.SelectMany(layout.PodsOn).Where(pod => withRunning && !pod.IsTerminating && random.Next(4) > 0).Chunk(2)
        );
        return (
            layout,
            [
                .. sets.Select(
                    (pods, index) =>
                        new Bid
                        {
                            Name = $"bid-{index}",
                            Members =
                            [
                                .. pods.Select(pod => new BidMember(
                                    pod,
                                    pod.NodeName is null ? random.Next(2, 4) : 1,
                                    Pinned: random.Next(5) == 0
                                )),
                            ],
                            Rules = Rules[random.Next(Rules.Length)],
                            Settled = random.Next(5) == 0 ? [cluster.Nodes[0]] : [],
                            MigrationCost = 0.1,
                        }
                ),
            ]
        );
    }
}
