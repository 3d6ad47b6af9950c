using System.Net;
using System.Net.Http.Json;
using System.Text;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Configuration;
using Espp.Operator.Extender;
using Espp.Operator.Tests.Backends;
using Espp.Placement.Objects;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Extender;

/// <summary>The test plays kube-scheduler, so a grant stays open until it binds.</summary>
public sealed class VerbTests : ExtenderScenario
{
    private static readonly HttpClient Http = new();
    private static readonly string[] Both = ["large", "small"];

    private OperatorHost host = null!;

    [Fact]
    public async Task A_granted_pod_is_steered_and_bound_to_its_planned_node_only()
    {
        var pod = await Granted();
        var reply = await Filter(pod);
        Assert.Equal(["large"], reply.Texts("NodeNames"));
        Assert.Equal("espp planned node large for this pod", reply.Text("FailedAndUnresolvableNodes.small"));
        Assert.Equal(
            """[{"Host":"large","Score":10},{"Host":"small","Score":0}]""",
            (await Call("prioritize", new { Pod = pod, NodeNames = Both })).ToJsonString()
        );

        Assert.StartsWith("no plan grants", await Bind(pod, "small"), StringComparison.Ordinal);
        Assert.StartsWith("there is no pod", await Bind(pod.Copy().Set("metadata.uid", "another"), "large"), StringComparison.Ordinal);
        Assert.Empty(Cluster.NodesOf("web"));
        Assert.Equal("", await Bind(pod, "large"));
        await UntilPlaced("web");
    }

    [Fact]
    public async Task Whole_nodes_are_answered_with_whole_nodes()
    {
        var reply = await Call(
            "filter",
            new
            {
                Pod = await Granted(),
                Nodes = new { items = Cluster.List(ResourceKind.Node) },
                NodeNames = (object?)null,
            }
        );
        Assert.Equal("4", Assert.Single(reply.Items("Nodes.items")).Text("status.allocatable.cpu"));
    }

    [Fact]
    public async Task Other_pods_pass_but_not_into_reserved_room()
    {
        await Granted();
        var (slim, wide) = (Plain("slim", cpu: 1), Plain("wide", cpu: 2));
        Assert.Equal(Both, (await Filter(slim)).Texts("NodeNames"));
        Assert.Equal(["small"], (await Filter(wide)).Texts("NodeNames"));
        Assert.Contains("reserved", await Bind(wide, "large"), StringComparison.Ordinal);
        Assert.Equal("", await Bind(wide, "small"));
        Assert.Equal(["small"], Cluster.NodesOf("wide"));
    }

    [Fact]
    public async Task A_member_is_held_before_the_watch_shows_it()
    {
        var unseen = (await Granted()).Set("metadata.name", "unseen").Set("metadata.uid", "unseen");
        Assert.Empty((await Filter(unseen)).Texts("NodeNames"));
    }

    [Fact]
    public async Task A_pod_of_our_own_scheduler_cannot_be_bound_from_outside()
    {
        await Granted();
        Cluster.Apply(Pod("ours", Template(cpu: 99)));
        Assert.StartsWith("no plan grants", await Bind(Cluster.Find(ResourceKind.Pod, "ours")!, "small"), StringComparison.Ordinal);
    }

    [Fact]
    public async Task Preemption_is_denied_to_members_and_spares_them_where_it_can()
    {
        var member = await Granted();
        Cluster.Apply(ForeignPod("filler", on: "small", cpu: 2));
        await Bind(member, "large");
        await UntilPlaced("web");
        var victims = new Dictionary<string, JsonObject> { ["large"] = member, ["small"] = Cluster.Find(ResourceKind.Pod, "filler")! };
        Assert.Empty(await Preempt(member, Both));
        Assert.Equal(["small"], await Preempt(Plain("urgent", cpu: 2), Both));
        Assert.Equal(["large"], await Preempt(Plain("critical", cpu: 4), "large"));

        async Task<IEnumerable<string>> Preempt(JsonObject pod, params string[] nodes)
        {
            var whole = await Call(
                "preempt",
                new { Pod = pod, NodeNameToVictims = nodes.ToDictionary(node => node, node => new { Pods = new[] { victims[node] } }) }
            );
            var meta = await Call(
                "preempt",
                new
                {
                    Pod = pod,
                    NodeNameToMetaVictims = nodes.ToDictionary(
                        node => node,
                        node => new { Pods = new[] { new { UID = victims[node].Text("metadata.uid") } } }
                    ),
                }
            );
            Assert.Equal(meta.ToJsonString(), whole.ToJsonString());
            return meta["NodeNameToMetaVictims"]!.AsObject().Select(node => node.Key);
        }
    }

    [Fact]
    public async Task A_pod_with_resource_claims_goes_where_kube_scheduler_offers()
    {
        await Serving(StockTemplate(cpu: 1).With("spec.resourceClaims", "[{name: gpu, resourceClaimName: gpu}]"));
        await UntilWaiting("web", "has not yet offered");
        var pod = Cluster.Pods("web").Single().ToJson();
        Assert.Empty((await Call("filter", new { Pod = pod, NodeNames = new[] { "small" } })).Texts("NodeNames"));
        await Eventually(() => Assert.Equal("small", host.State.View!.GrantFor(pod.Text("metadata.uid")!)?.Node));
    }

    [Fact]
    public async Task A_standby_answers_for_other_pods_only_and_the_label_follows_the_leader()
    {
        var member = await Granted();
        var leader = host;
        Cluster.Apply(ForeignPod("standby", on: "small", cpu: 0).Labelled(LeaderLabel.Name, "true"));
        host = await StartExtender(new("http://127.0.0.1:0", Pod: new(Cluster.Namespace, "standby")));
        await UntilLabelled("false");
        Assert.Contains("does not lead", (await Filter(member)).Text("Error"), StringComparison.Ordinal);
        Assert.Contains("does not lead", await Bind(member, "large"), StringComparison.Ordinal);
        Assert.Equal(["small"], (await Filter(Plain("wide", cpu: 2))).Texts("NodeNames"));

        await leader.DisposeAsync();
        await UntilLabelled("true");
        await Eventually(() => Assert.NotNull(host.State.View?.GrantFor(member.Text("metadata.uid")!)));
        Assert.Equal("", await Bind(member, "large"));

        Task UntilLabelled(string value) =>
            Eventually(() => Assert.Equal(value, Cluster.Pods("standby").Single().Labels[LeaderLabel.Name]));
    }

    [Fact]
    public async Task A_dry_run_holds_nothing_and_binds_nothing()
    {
        await Serving(StockTemplate(cpu: 3), OperatorMode.DryRun);
        var pod = Cluster.Pods("web").Single().ToJson();
        Assert.Equal(Both, (await Filter(pod)).Texts("NodeNames"));
        Assert.Contains("dry-run", await Bind(pod, "large"), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("filter", "{", HttpStatusCode.BadRequest)]
    [InlineData("filter", "null", HttpStatusCode.BadRequest)]
    [InlineData("filter", "{}", HttpStatusCode.BadRequest)]
    [InlineData("filter", """{"Pod": null, "NodeNames": ["a"]}""", HttpStatusCode.BadRequest)]
    [InlineData("filter", """{"Pod": {"metadata": {"name": "p"}}, "NodeNames": [null]}""", HttpStatusCode.BadRequest)]
    [InlineData("filter", """{"Pod": {"metadata": {"name": "p"}}, "Nodes": {"items": [3]}}""", HttpStatusCode.BadRequest)]
    [InlineData("filter", """{"pod": {"metadata": {"name": "p"}}, "nodenames": ["a", "a"]}""", HttpStatusCode.OK)]
    [InlineData(
        "preempt",
        """{"Pod": {"metadata": {"name": "p"}}, "NodeNameToMetaVictims": {"a": null, "b": {"Pods": [null]}}}""",
        HttpStatusCode.OK
    )]
    [InlineData("bind", """{"PodName": "p"}""", HttpStatusCode.BadRequest)]
    [InlineData("bind", """{"PodName": "", "PodNamespace": "default", "PodUID": "", "Node": ""}""", HttpStatusCode.OK)]
    public async Task A_malformed_request_is_no_fault_of_the_server(string verb, string body, HttpStatusCode expected)
    {
        await Serving(StockTemplate(cpu: 3));
        Assert.Equal(expected, (await Post(verb, new StringContent(body, Encoding.UTF8, "application/json"))).StatusCode);
    }

    [Fact]
    public async Task Bodies_must_be_json_and_of_limited_size()
    {
        await Serving(StockTemplate(cpu: 3));
        Assert.Equal(HttpStatusCode.UnsupportedMediaType, (await Post("bind", new StringContent("{}"))).StatusCode);
        Assert.Equal(
            HttpStatusCode.RequestEntityTooLarge,
            (await Post("bind", JsonContent.Create(new { PodName = new string('x', ExtenderServer.LargestBind) }))).StatusCode
        );
    }

    private async Task Serving(JsonObject template, OperatorMode mode = OperatorMode.Auto)
    {
        await Given(Backend.Embedded, [.. Tiers(), Node("large", cpu: 4), Node("small", cpu: 2), .. Adopted("web", "gold", 1, template)]);
        host = await StartExtender(mode: mode);
        await Eventually(() => Assert.Single(Cluster.Pods("web")));
    }

    /// <summary>A member that has been woken for the large node.</summary>
    private async Task<JsonObject> Granted()
    {
        await Serving(StockTemplate(cpu: 3));
        await Eventually(() => Assert.NotNull(Cluster.Pods("web").Single().ToJson().At("metadata.annotations")?[Names.GrantAnnotation]));
        return Cluster.Pods("web").Single().ToJson();
    }

    private JsonObject Plain(string name, double cpu)
    {
        Cluster.Apply(Pod(name, StockTemplate(cpu).Labelled("app", name)));
        return Cluster.Find(ResourceKind.Pod, name)!;
    }

    private Task<JsonNode> Filter(JsonObject pod) =>
        Call(
            "filter",
            new
            {
                Pod = pod,
                Nodes = (object?)null,
                NodeNames = Both,
            }
        );

    private async Task<string?> Bind(JsonObject pod, string node) =>
        (
            await Call(
                "bind",
                new
                {
                    PodName = pod.Text("metadata.name"),
                    PodNamespace = Cluster.Namespace,
                    PodUID = pod.Text("metadata.uid"),
                    Node = node,
                }
            )
        ).Text("Error");

    private async Task<JsonNode> Call(string verb, object request)
    {
        using var response = await Post(verb, JsonContent.Create(request, options: System.Text.Json.JsonSerializerOptions.Default));
        return JsonNode.Parse(await response.EnsureSuccessStatusCode().Content.ReadAsStringAsync())!;
    }

    private Task<HttpResponseMessage> Post(string verb, HttpContent content) =>
        Http.PostAsync($"{host.ExtenderUrl}/{verb}", content, TestContext.Current.CancellationToken);
}
