using Espp.Placement.Bidding;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Sets;
using Espp.Solver;
using static Espp.Placement.Tests.Objects.Manifest;

namespace Espp.Placement.Tests.Bidding;

public sealed class AuctionTests
{
    internal static readonly SolveOptions Options = new() { WorkLimit = 200, Threads = 1 };
    private static readonly SetRules Distinct = new(Node.HostnameLabel, 1, null);

    [Fact]
    public void Equal_pods_are_one_item_and_only_requested_resources_enter()
    {
        var pods = Enumerable.Range(0, 3).Select(index => APod($"db-{index}", labels: $"index: '{index}'"));
        var problem = Run(LayoutOf(ANode("a"), APod("fixed", cpu: 3, on: "a")), Bid("db", 1, pods) with { Rules = Distinct }).Problem;
        Assert.Equal((3, 1), (Assert.Single(problem.Services[0].Items).Count, problem.Services[0].MaxPerHost));
        Assert.Equal(new Dictionary<string, long> { ["cpu"] = 5000, ["pods"] = 109 }, problem.Hosts[0].Capacity);
    }

    [Fact]
    public void A_running_member_s_room_is_for_sale_and_the_layout_is_untouched()
    {
        var old = APod("old", cpu: 6, on: "a");
        var state = LayoutOf(ANode("a"), old);
        Assert.Equal("new:a", Awards(state, Bid("old", 1, old), Bid("new", 2, APod("new", cpu: 6))));
        Assert.Equal([old], state.PodsOn("a"));
    }

    [Fact]
    public void Members_stay_on_a_cordoned_overcommitted_node_in_breach_of_their_rules()
    {
        Pod[] pods = [.. Replicas("web", 2, cpu: 5, Avoiding("web", Node.HostnameLabel)).Select(pod => pod with { NodeName = "a" })];
        var bid = Bid("web", 1, pods) with
        {
            Rules = Distinct with { CollocateBy = Zone },
            Quotas = [new("none", new Dictionary<string, long> { ["cpu"] = 0 })],
        };
        Assert.Equal("web:a,a", Awards(LayoutOf([ANode("a", spec: "unschedulable: true"), .. pods]), bid));
    }

    [Fact]
    public void The_room_that_an_overcommitted_node_lacks_is_not_sold()
    {
        var old = APod("old", cpu: 12, on: "a");
        Assert.Equal("old:a", Awards(LayoutOf(ANode("a"), old), Bid("old", 1, old), Bid("new", 9, APod("new", cpu: 10))));
    }

    [Fact]
    public void Only_the_member_that_must_move_does()
    {
        Pod[] web = [APod("x", cpu: 2, on: "b"), APod("y", cpu: 2, on: "a")];
        var state = LayoutOf([ANode("a", cpu: 2), ANode("b"), ANode("c", cpu: 2), .. web]);
        var award = Run(state, Bid("web", 1, web), Bid("big", 9, APod("big", cpu: 8))).Awards["web"];
        Assert.Equal([("x", "c"), ("y", "a")], award.Select(member => (member.Pod.Name, member.Node)).Order());
    }

    [Fact]
    public void Bids_compete_for_a_host_port()
    {
        static Pod Listening(string name) =>
            Read<Pod>($"{{metadata: {{name: {name}}}, spec: {{containers: [{{ports: [{{hostPort: 80}}]}}]}}}}");
        Assert.Equal("high:a", Awards(LayoutOf(ANode("a")), Bid("low", 1, Listening("low")), Bid("high", 2, Listening("high"))));
    }

    [Fact]
    public void Bids_compete_for_the_volumes_of_a_zone()
    {
        var state = LayoutOf(
            ANode("a", labels: $"{Zone}: east"),
            ANode("b", labels: $"{Zone}: east"),
            ALateClass("disk"),
            AVolume("only", "disk", Zone, "east"),
            AClaim("low", "disk"),
            AClaim("high", "disk")
        );
        Assert.Equal(
            ["high"],
            Run(state, Bid("low", 1, APod("low", spec: Claiming("low"))), Bid("high", 2, APod("high", spec: Claiming("high")))).Awards.Keys
        );
    }

    [Fact]
    public void Pods_that_each_wait_for_the_other_are_not_placed() =>
        Assert.Equal(
            "",
            Awards(
                LayoutOf(ANode("a")),
                Bid(
                    "pair",
                    1,
                    [
                        .. Replicas("web", 1, spec: Near("db", Node.HostnameLabel)),
                        .. Replicas("db", 1, spec: Near("web", Node.HostnameLabel)),
                    ]
                )
            )
        );

    [Fact]
    public void A_quota_admits_the_more_valuable_bid()
    {
        var quota = new BidQuota("team", new Dictionary<string, long> { ["cpu"] = 1500 });
        Assert.Equal(
            "high:a",
            Awards(
                LayoutOf(ANode("a")),
                Bid("low", 1, APod("low")) with
                {
                    Quotas = [quota],
                },
                Bid("high", 2, APod("high")) with
                {
                    Quotas = [quota],
                }
            )
        );
    }

    [Fact]
    public void An_opening_cost_is_sunk_where_a_fixed_pod_other_than_a_daemon_stands()
    {
        const string Cost = "espp.dev/opening-cost: '0.5'";
        var daemon = APod("daemon", on: "a") with { Controller = new("DaemonSet", "logs", "1") };
        Assert.Equal(
            "p:b",
            Awards(
                LayoutOf(ANode("a", annotations: Cost), ANode("b", annotations: Cost), daemon, APod("fixed", on: "b")),
                Bid("p", 1, APod("p"))
            )
        );
    }

    [Fact]
    public void A_slow_node_holds_less() =>
        Assert.Equal("", Awards(LayoutOf(ANode("a", annotations: "espp.dev/size-factors: cpu=1.5")), Bid("p", 1, APod("p", cpu: 6))));

    [Theory]
    [InlineData(
        "nodeAffinity: {preferredDuringSchedulingIgnoredDuringExecution: [{weight: 5, preference: {matchExpressions: [{key: disk, operator: Exists}]}}]}",
        "c"
    )]
    [InlineData(
        "podAffinity: {preferredDuringSchedulingIgnoredDuringExecution: [{weight: 5, podAffinityTerm: {topologyKey: kubernetes.io/hostname, labelSelector: {}}}]}",
        "b"
    )]
    [InlineData(
        "podAntiAffinity: {preferredDuringSchedulingIgnoredDuringExecution: [{weight: 5, podAffinityTerm: {topologyKey: kubernetes.io/hostname, labelSelector: {}}}]}",
        "c"
    )]
    public void Preferences_break_ties(string affinity, string node)
    {
        var state = LayoutOf(
            ANode("a", spec: "taints: [{key: spot, effect: PreferNoSchedule}]"),
            ANode("b"),
            ANode("c", labels: "disk: ssd"),
            APod("fixed", cpu: 0, on: "b")
        );
        Assert.Equal($"p:{node}", Awards(state, Bid("p", 1, APod("p", spec: $"affinity: {{{affinity}}}"))));
    }

    private static Bid Bid(string name, double value, params IEnumerable<Pod> pods) =>
        new()
        {
            Name = name,
            Members = [.. pods.Select(pod => new BidMember(pod, value))],
            MigrationCost = 0.1,
        };

    private static AuctionResult Run(ClusterState state, params Bid[] bids) =>
        Auction.Run(state, bids, [], Options, TestContext.Current.CancellationToken);

    private static string Awards(ClusterState state, params Bid[] bids) =>
        string.Join(
            ' ',
            Run(state, bids).Awards.Select(award => $"{award.Key}:{string.Join(',', award.Value.Select(member => member.Node))}")
        );
}
