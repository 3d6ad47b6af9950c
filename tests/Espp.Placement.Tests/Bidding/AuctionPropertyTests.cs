using Espp.Placement.Bidding;
using Espp.Placement.Filters;
using Espp.Placement.Filters.Explaining;
using Espp.Placement.Objects;
using Espp.Placement.Sets;
using Espp.Placement.Tests.Filters;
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
            var (state, bids) = Case(seed, newBids: 4, withRunning: seed % 2 == 0);
            var awards = Run(state, bids).Awards;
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
                state.Remove(pod, pod.NodeName!);
            }

            var arriving = awards.Values.SelectMany(award => award).Where(member => !stays.Contains(member.Pod)).ToList();
            arrivals += arriving.Count;
            Assert.Null(state.TryAddAll(arriving, SetRules.None, []));
            foreach (var bid in bids.Where(bid => awards.ContainsKey(bid.Name)))
            {
                var award = awards[bid.Name];
                Assert.Equal(bid.Members.Select(member => member.Pod.Uid).Order(), award.Select(member => member.Pod.Uid).Order());
                var set = new SetFilter(
                    state.Nodes,
                    bid.Rules,
                    [.. bid.FixedPodNodes, .. award.Except(arriving).Select(member => member.Node)]
                );
                Assert.Null(set.AddAll(award.Intersect(arriving).Select(member => state.Nodes.IndexOf(member.Node)!.Value)));
            }
        });
        Assert.InRange(arrivals, Seeds, int.MaxValue);
    }

    [Fact]
    public void Running_members_can_always_stay() => Assert.All(Enumerable.Range(0, Seeds), seed =>
        {
            var (state, bids) = Case(seed, newBids: 0, withRunning: true);
            var result = Run(state, bids);
            Assert.Equal((bids.Count, 0), (result.Awards.Count, result.Solution.Moves));
            Assert.All(result.Awards.Values.SelectMany(award => award), member => Assert.Equal(member.Pod.NodeName, member.Node));
        });

    [Fact]
    public void A_lone_set_is_awarded_and_found_to_fit_exactly_when_brute_force_places_it() =>
        Assert.All(Enumerable.Range(0, Seeds), seed =>
        {
            var (state, bids) = Case(seed, newBids: 1, withRunning: false);
            var (bid, pods) = (bids[0], bids[0].Members.Select(member => member.Pod).ToList());
            var fits = CanPlace(state.Fork(), bid, pods, [.. bid.FixedPodNodes]);
            Assert.Equal(fits, Diagnosis.Explain(state, [.. pods.Select(pod => (pod, "main"))], bid.Rules, bid.FixedPodNodes) is null);

            // The auction is stricter than the filters where only one order of binds would pass them, and it counts a shared volume twice.
            var isStricter =
                (
                    pods.Exists(pod => pod.Constraints.Spreads.Count + pod.Constraints.Affinity.Count > 0)
                    && pods.DistinctBy(pod => (pod.Constraints.Spreads, pod.Constraints.Affinity)).Count() > 1
                ) || pods.SelectMany(pod => pod.Constraints.Claims).CountBy(claim => claim).Any(uses => uses.Value > 1);
            Assert.InRange(Run(state, bids).Awards.Count, fits && !isStricter ? 1 : 0, fits ? 1 : 0);
        });

    private static bool CanPlace(ClusterState state, Bid bid, List<Pod> left, string[] peers) =>
        left.Count == 0
        || left.Exists(pod =>
            state.Snapshot.Nodes.Keys.Any(node =>
            {
                if (state.Check(pod, node, bid.Rules, peers) is not null)
                {
                    return false;
                }

                var next = state.Fork();
                next.Add(pod, node);
                return CanPlace(next, bid, left.FindAll(other => other != pod), [.. peers, node]);
            })
        );

    private static AuctionResult Run(ClusterState state, List<Bid> bids) =>
        Auction.Run(state, bids, [], AuctionTests.Options, TestContext.Current.CancellationToken);

    private static (ClusterState State, List<Bid> Bids) Case(int seed, int newBids, bool withRunning)
    {
        var (cluster, random) = (new RandomCluster(seed), new Random(seed));
        var sets = Enumerable
            .Range(0, newBids)
            .Select(_ => cluster.Replicas(random.Next(1, 3)).Concat(cluster.Replicas(random.Next(2))).Select(Read<Pod>).ToArray())
            .ToList();
        var state = LayoutOf(cluster.Manifests.Select(Manifest.Read));
        sets.AddRange(
            cluster.Nodes.SelectMany(state.PodsOn).Where(pod => withRunning && !pod.IsTerminating && random.Next(4) > 0).Chunk(2)
        );
        return (
            state,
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
                            FixedPodNodes = random.Next(5) == 0 ? [cluster.Nodes[0]] : [],
                            MigrationCost = 0.1,
                        }
                ),
            ]
        );
    }
}
