using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Sets;
using Espp.Placement.Tests.Objects;
using static Espp.Placement.Tests.Objects.Manifest;

namespace Espp.Placement.Tests.Filters;

public sealed class ClusterStateTests
{
    private static readonly Node[] Zoned =
    [
        ANode("a", labels: $"{Zone}: east"),
        ANode("b", labels: $"{Zone}: east"),
        ANode("c", labels: $"{Zone}: west"),
        ANode("d"),
    ];

    [Theory]
    [InlineData("", "abcd")]
    [InlineData($"nodeSelector: {{{Zone}: east}}", "ab")]
    [InlineData(
        $"affinity: {{nodeAffinity: {{{Required}: {{nodeSelectorTerms: [{{matchExpressions: [{{key: {Zone}, operator: NotIn, values: [east]}}]}}]}}}}}}",
        "cd"
    )]
    [InlineData($"affinity: {{nodeAffinity: {{{Required}: {{nodeSelectorTerms: [{{}}]}}}}}}", "")]
    [InlineData("schedulingGates: [{name: quota}]", "")]
    [InlineData("resourceClaims: [{name: gpu}]", "")]
    [InlineData("hostNetwork: true, hostUsers: false", "")]
    public void A_pod_fits_the_nodes_that_it_asks_for(string spec, string nodes) =>
        Assert.Equal(nodes, Feasible(LayoutOf(Zoned), APod("p", spec: spec)));

    [Theory]
    [InlineData("", "d")]
    [InlineData("{key: team, value: a}", "ad")]
    [InlineData("{key: team, value: b}", "d")]
    [InlineData("{key: level, operator: Gt, value: '2'}", "cd")]
    [InlineData("{operator: Exists}", "abcd")]
    public void Taints_and_cordons_need_a_toleration(string toleration, string nodes)
    {
        var state = LayoutOf(
            ANode("a", spec: "taints: [{key: team, value: a, effect: NoExecute}]"),
            ANode("b", spec: "unschedulable: true"),
            ANode("c", spec: "taints: [{key: level, value: '3', effect: NoSchedule}]"),
            ANode("d", spec: "taints: [{key: spot, effect: PreferNoSchedule}]"),
            ANode("e") with
            {
                Ready = false,
            }
        );
        Assert.Equal(nodes, Feasible(state, APod("p", spec: $"tolerations: [{toleration}]")));
    }

    [Fact]
    public void A_pod_stays_off_a_node_of_another_operating_system() =>
        Assert.Equal(
            "bc",
            Feasible(
                LayoutOf(ANode("a", labels: "kubernetes.io/os: windows"), ANode("b", labels: "kubernetes.io/os: linux"), ANode("c")),
                APod("p", spec: "os: {name: linux}")
            )
        );

    [Fact]
    public void An_overcommitted_node_still_takes_a_pod_that_requests_none_of_the_resource()
    {
        var state = LayoutOf(ANode("a", cpu: 2), APod("big", cpu: 3, on: "a"));
        Assert.Equal(
            (-1000, "a", ""),
            (state.Free("a")["cpu"], Feasible(state, APod("idle", cpu: 0)), Feasible(state, APod("busy", cpu: 0.001)))
        );
    }

    [Fact]
    public void A_size_factor_applies_to_every_pod_on_the_node()
    {
        var state = LayoutOf(ANode("a", cpu: 6, annotations: "espp.dev/size-factors: cpu=1.5"), APod("old", cpu: 2, on: "a"));
        Assert.Equal(
            (2000, "a", ""),
            (state.Free("a")["cpu"], Feasible(state, APod("p", cpu: 2)), Feasible(state, APod("p", cpu: 2.001)))
        );
    }

    [Fact]
    public void Anti_affinity_works_in_both_directions()
    {
        Assert.Equal("cd", Feasible(LayoutOf([.. Zoned, APod("db", labels: "app: db", on: "a")]), APod("p", spec: Avoiding("db", Zone))));
        Assert.Equal("cd", Feasible(LayoutOf([.. Zoned, APod("shy", spec: Avoiding("db", Zone), on: "a")]), APod("p", labels: "app: db")));
    }

    [Fact]
    public void A_namespace_is_selected_by_its_name_even_where_no_file_defines_it()
    {
        const string Term =
            $"{{topologyKey: {Zone}, labelSelector: {{}}, namespaceSelector: {{matchLabels: {{{ClusterNamespace.NameLabel}: default}}}}}}";
        var shy = APod("shy", spec: $"affinity: {{podAntiAffinity: {{{Required}: [{Term}]}}}}");

        Assert.Equal("cd", Feasible(LayoutOf([.. Zoned, APod("db", on: "a")]), shy));
    }

    [Fact]
    public void The_first_of_a_group_with_affinity_stands_anywhere_and_the_rest_follow()
    {
        var (state, pods) = (LayoutOf(Zoned), Replicas("web", 2, spec: Near("web", Zone)));
        Assert.Equal("abc", Feasible(state, pods[0]));
        state.Add(pods[0], "c");
        Assert.Equal("c", Feasible(state, pods[1]));
    }

    [Fact]
    public void A_set_is_added_in_whatever_order_works()
    {
        var (web, db) = (Replicas("web", 3, spec: $"{Near("db", Zone)}, {Spreading("web", Zone)}"), Replicas("db", 2));
        var state = LayoutOf(Zoned);
        Assert.Null(
            state.TryAddAll([new(web[0], "a"), new(web[1], "b"), new(web[2], "c"), new(db[0], "a"), new(db[1], "c")], SetRules.None, [])
        );
        Assert.Equal([2, 1, 2, 0], Zoned.Select(node => state.PodsOn(node.Name).Count));
    }

    [Fact]
    public void A_set_that_is_refused_leaves_nothing_behind()
    {
        var (state, web) = (LayoutOf(Zoned), Replicas("web", 2, spec: Spreading("web", Zone)));
        Assert.Equal(Constraint.TopologySpread, state.TryAddAll([new(web[0], "a"), new(web[1], "b")], SetRules.None, [])?.Constraint);
        Assert.Equal((0, "abc"), (state.PodsOn("a").Count, Feasible(state, web[0])));
    }

    [Theory]
    [InlineData(Node.HostnameLabel, 1, null, "bcd")]
    [InlineData(Zone, 1, null, "c")]
    [InlineData(Zone, 2, null, "abc")]
    [InlineData(Node.HostnameLabel, 1, Zone, "b")]
    [InlineData(Node.HostnameLabel, 0, Node.HostnameLabel, "a")]
    public void Set_rules_count_the_fellows(string spreadBy, int most, string? collocateBy, string nodes) =>
        Assert.Equal(
            nodes,
            string.Concat(
                Zoned
                    .Select(node => node.Name)
                    .Where(node => LayoutOf(Zoned).Check(APod("p"), node, new(spreadBy, most, collocateBy), ["a"]) is null)
            )
        );

    [Fact]
    public void A_fork_and_its_original_change_apart()
    {
        var original = LayoutOf(ANode("a"), APod("old", on: "a"));
        var fork = original.Fork();
        fork.Remove(APod("old"), "a");
        original.Add(APod("new"), "a");
        Assert.Equal((2, 0, true, false), (original.PodsOn("a").Count, fork.PodsOn("a").Count, original.IsOpen("a"), fork.IsOpen("a")));
    }

    [Fact]
    public void A_layout_that_was_filtered_and_changed_answers_as_a_fresh_one_does()
    {
        for (var seed = 0; seed < 40; seed++)
        {
            var (cluster, random) = (new RandomCluster(seed, intricacy: 2), new Random(seed));
            var probes = Enumerable.Range(0, 60).SelectMany(_ => cluster.Replicas(1)).Select(Read<Pod>).ToList();
            var objects = cluster.Manifests.Select(Manifest.Read).ToList();
            var state = new ClusterState(LayoutOf(objects).Snapshot, keep: pod => pod.Labels["app"] != "cache");
            for (var step = 0; step < 6; step++)
            {
                var node = cluster.Nodes[random.Next(cluster.Nodes.Length)];
                if (step % 2 == 1 && state.PodsOn(node) is [var pod, ..])
                {
                    state.Remove(pod, node);
                }
                else if (state.Storage.VolumesOf(probes[step]).Waiting.Count == 0)
                {
                    state.Add(probes[step] with { NodeName = node }, node);
                }

                var fresh = LayoutOf([.. objects.Where(item => item is not Pod), .. cluster.Nodes.SelectMany(state.PodsOn)]);
                Assert.Equal(probes.Select(probe => Feasible(fresh.Fork(), probe)), probes.Select(probe => Feasible(state, probe)));
            }
        }
    }

    internal static string Feasible(ClusterState state, Pod pod) =>
        string.Concat(state.Snapshot.Nodes.Keys.Where(node => state.Check(pod, node) is null));
}
