using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Operator.Tests.Install;
using Espp.Placement.Objects;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Extender;

/// <summary>A real kube-scheduler calls the extender.</summary>
public sealed class KubeSchedulerTests : ExtenderScenario
{
    private const string Verbs = "filterVerb: filter, prioritizeVerb: prioritize, weight: 1, preemptVerb: preempt, bindVerb: bind";

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_service_is_placed_whole_on_its_planned_nodes_and_one_that_cannot_fit_stays_wholly_pending(bool nodeCacheCapable)
    {
        await Scheduling(
            [
                .. Nodes(3, cpu: 8),
                .. Adopted("shop", "gold", 3, StockTemplate(cpu: 2)),
                .. Adopted("huge", "gold", 4, StockTemplate(cpu: 1)),
            ],
            nodeCacheCapable
        );
        await UntilPlaced("shop");
        await UntilWaiting("huge", "needs 4 distinct nodes");
        Assert.Equal(["node-1", "node-2", "node-3"], Cluster.NodesOf("shop"));
        Assert.All(Cluster.Pods("shop"), pod => Assert.Equal(PlannedNodes()[pod.Name], pod.NodeName));
        await Eventually(() =>
            Assert.All(Cluster.Pods("huge"), pod =>
                Assert.Contains("espp holds", SchedulingOf(pod).Text("message"), StringComparison.Ordinal)
            )
        );
        Assert.DoesNotContain(EverBound, pod => pod.Labels["app"] == "huge");

        Cluster.Apply(Node("node-4", cpu: 8), Pod("plain", StockTemplate(cpu: 1).Labelled("app", "plain")));
        await UntilPlaced("huge");
        await UntilReady("plain", 1);
    }

    [Fact]
    public async Task Devices_that_we_refuse_are_allocated_by_kube_scheduler_for_a_whole_gang()
    {
        await Scheduling([.. Nodes(2, cpu: 4)]);
        Cluster.Api.SkipUnlessDevicesAreServed();
        var fabric = DeviceManifests.Gpus("fabric", 2).Set("spec.nodeName", null).Set("spec.allNodes", true);
        var template = DeviceManifests.Claiming("one");
        Cluster.Apply(
            DeviceManifests.GpuClass(),
            fabric,
            DeviceManifests.ClaimTemplate("one", "count: 1"),
            Service("direct", "gold", 1, template)
        );
        await UntilWaiting("direct", "NeedsKubeScheduler.*ResourceSlice fabric");

        Cluster.Apply(Adopted("steered", "gold", 2, template.Copy().Set("spec.schedulerName", "default-scheduler")));

        await UntilPlaced("steered");
        Assert.Equal(2, Cluster.List(ResourceKind.ResourceClaim).Count(claim => claim.At("status.allocation") is not null));
    }

    [Fact]
    public async Task Annotated_jobs_are_gangs_only_under_a_scheduler_that_calls_the_extender()
    {
        JsonObject Gang(string name, JsonObject template) => Job(name, 4, template).Annotated(Names.GangAnnotation, "true");
        var elsewhere = Gang("elsewhere", Template(cpu: 1).Set("spec.schedulerName", "another")).Annotated(Names.ClassAnnotation, "gold");
        await Scheduling([.. Nodes(3, cpu: 2), elsewhere, Gang("one", StockTemplate(cpu: 1))]);
        await UntilReady("one", 4);

        Cluster.Apply(Gang("two", StockTemplate(cpu: 1)));
        await Eventually(() => Assert.Equal(4, Cluster.Pods("two").Count(pod => SchedulingOf(pod).Text("reason") == "Unschedulable")));
        await UntilSettled(after: Brisk.LonePodDelay);
        Assert.Empty(Cluster.NodesOf("two"));
        Assert.Empty(Disrupted);

        Cluster.Pods("one").ForEach(pod => Cluster.Exit(pod, code: 0));
        await UntilReady("two", 4);
    }

    [Fact]
    public async Task Replicas_that_may_share_a_node_are_spread_and_record_why()
    {
        var service = Service("shop", "gold", 3, StockTemplate(cpu: 1));

        await Scheduling([.. Nodes(3, cpu: 8), service.Set("spec.placement.antiCollocation.maxPerDomain", 0)]);

        await UntilPlaced("shop");
        Assert.Equal(["node-1", "node-2", "node-3"], Cluster.NodesOf("shop"));
        Assert.All(Cluster.Pods("shop"), pod => Assert.Contains(Names.NodeChoiceAnnotation, pod.ToJson().Map("metadata.annotations").Keys));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public async Task Pods_that_carry_their_set_s_spread_are_placed_and_rolled_out_with_no_spare_node(int perNode)
    {
        var service = Service("shop", "gold", 2 * perNode, StockTemplate(cpu: 1));
        await Scheduling([.. Nodes(2, cpu: 8), service.Set("spec.placement.antiCollocation.maxPerDomain", perNode)]);
        await UntilReady("shop", 2 * perNode);

        RollTemplate("shop");

        await UntilRolledOut("shop", 2 * perNode);
        Assert.Equal([perNode, perNode], Cluster.NodesOf("shop").CountBy(node => node).Select(node => node.Value));
    }

    [Fact]
    public async Task A_deployment_rolls_out_with_no_spare_node()
    {
        await Scheduling([.. Nodes(2, cpu: 8), .. Adopted("web", "gold", 2, StockTemplate(cpu: 1))]);
        await UntilReady("web", 2);

        RollWorkload(ResourceKind.Deployment, "web");

        await UntilRolledOut("web", 2);
        Assert.Equal(["node-1", "node-2"], Cluster.NodesOf("web"));
    }

    [Fact]
    public async Task A_held_service_is_woken_once_its_victim_has_gone()
    {
        await Scheduling([.. Nodes(2, cpu: 4), .. Adopted("batch", "silver", 2, StockTemplate(cpu: 4))]);
        await UntilPlaced("batch");
        Cluster.Apply(Adopted("launch", "platinum", 2, StockTemplate(cpu: 3)));
        await UntilPlaced("launch");
        await UntilWaiting("batch");
        Assert.Equal(["batch", "batch"], Disrupted);
    }

    [Fact]
    public async Task Pods_whose_spread_depends_on_their_order_are_all_placed()
    {
        var template = StockTemplate(cpu: 1)
            .With(
                "spec.topologySpreadConstraints",
                $"[{{topologyKey: {Zone}, maxSkew: 1, whenUnsatisfiable: DoNotSchedule, labelSelector: {{matchLabels: {{app: web}}}}}}]"
            );
        await Scheduling([
            .. Nodes(6, cpu: 4).Select((node, index) => node.Labelled(Zone, index < 3 ? "east" : "west")),
            .. Adopted("web", "gold", 6, template),
        ]);
        await UntilPlaced("web");
        Assert.Empty(Disrupted);
    }

    [Fact]
    public async Task A_planned_node_that_kube_scheduler_will_not_offer_leads_to_a_new_plan()
    {
        // The scheduler's own profile rules out the node that the pod prefers, and no object says so.
        var template = StockTemplate(cpu: 1)
            .With(
                "spec.affinity.nodeAffinity.preferredDuringSchedulingIgnoredDuringExecution",
                "[{weight: 9, preference: {matchExpressions: [{key: banned, operator: Exists}]}}]"
            );
        await Given(
            Backend.ControlPlane,
            [.. Tiers(), Node("banned", cpu: 4).Labelled("banned", "yes"), Node("open", cpu: 4), .. Adopted("web", "gold", 1, template)]
        );
        var configuration = KubeScheduler
            .Calling((await StartExtender()).ExtenderUrl!, Verbs)
            .With(
                "profiles",
                """
                - pluginConfig:
                  - name: NodeAffinity
                    args: {addedAffinity: {requiredDuringSchedulingIgnoredDuringExecution: {nodeSelectorTerms: [{matchExpressions: [{key: banned, operator: DoesNotExist}]}]}}}
                """
            );
        Cluster.Keep(new KubeScheduler(Cluster.Kubeconfig, configuration));
        await UntilPlaced("web");
        Assert.Equal(["open"], Cluster.NodesOf("web"));
        Assert.Contains(Plans, plan =>
            plan.Text("status.message")?.StartsWith("kube-scheduler does not offer node banned", StringComparison.Ordinal) is true
        );
    }

    [Fact]
    public async Task The_chart_s_scheduler_works_with_its_account_its_configuration_and_its_certificates()
    {
        var chart = await Chart.RenderAsync("extender.enabled=true", "extender.scheduler.enabled=true");
        var template = Template(cpu: 1).Set("spec.schedulerName", "espp-kube-scheduler");
        await Given(
            Backend.ControlPlane,
            [.. Tiers(), .. Nodes(2, cpu: 4), .. Adopted("shop", "gold", 2, template), Manifest(ResourceKind.Namespace, "espp-system")]
        );
        foreach (
            var manifest in chart.Where(manifest => manifest.Text("metadata.name")!.StartsWith("espp-scheduler", StringComparison.Ordinal))
        )
        {
            Cluster.Api.Apply(manifest.Text("kind") == "Deployment" ? manifest.Set("spec.replicas", 0) : manifest);
        }

        var folder = Cluster.Keep(new TemporaryFolder());
        foreach (var (name, content) in chart.Named("Secret", "espp-extender")["data"]!.AsObject())
        {
            folder.Write(name, System.Text.Encoding.ASCII.GetString(Convert.FromBase64String((string)content!)));
        }

        var host = await StartExtender(new("https://127.0.0.1:0", folder.Path));
        var configuration = Yaml(
                ((string)chart.Named("ConfigMap", "espp-scheduler")["data"]!["scheduler.yaml"]!).Replace(
                    "/etc/espp/tls",
                    folder.Path,
                    StringComparison.Ordinal
                )
            )!
            .AsObject();
        configuration
            .Set("extenders.0.tlsConfig.serverName", new Uri(configuration.Text("extenders.0.urlPrefix")!).Host)
            .Set("extenders.0.urlPrefix", host.ExtenderUrl);
        Cluster.Keep(new KubeScheduler(folder.Write("kubeconfig", Cluster.KubeconfigOf("espp-system", "espp-scheduler")), configuration));
        await UntilPlaced("shop");
        Assert.All(Cluster.Pods("shop"), pod => Assert.NotNull(pod.ToJson()["metadata"]!["annotations"]![Names.ActionAnnotation]));
    }

    private async Task Scheduling(JsonObject[] manifests, bool nodeCacheCapable = true)
    {
        await Given(Backend.ControlPlane, [.. Tiers(), .. manifests]);
        var host = await StartExtender();
        Cluster.Keep(
            new KubeScheduler(
                Cluster.Kubeconfig,
                KubeScheduler.Calling(host.ExtenderUrl!, $"{Verbs}, nodeCacheCapable: {(nodeCacheCapable ? "true" : "false")}")
            )
        );
    }
}
