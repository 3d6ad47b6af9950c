using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

/// <summary>Autoscalers simulate kube-scheduler on a pod's own spec, so our pods carry their set's anti-collocation.</summary>
public sealed class AutoscalerRuleTests : OperatorScenario
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public async Task Kube_scheduler_finds_no_node_for_the_pod_that_is_one_too_many(int perNode)
    {
        var fitting = 2 * perNode;
        var service = Service("shop", "gold", Tier("web", fitting), Tier("db", 1));
        await Running(Backend.ControlPlane, [.. Nodes(2, cpu: 16), service.Set("spec.placement.antiCollocation.maxPerDomain", perNode)]);
        var scheduler = StockScheduler.Start(Cluster, Backend.ControlPlane);
        await Eventually(() => Assert.Equal(fitting + 1, Cluster.Pods().Count));
        var simulation = Cluster.AddNamespace();

        Cluster.Apply(Cluster.Pods().Select(pod => CopyOf(pod).Set("metadata.namespace", simulation).Set("spec.schedulerName", scheduler)));

        await Eventually(() =>
        {
            var copies = Cluster.Api.List(ResourceKind.Pod, simulation);
            Assert.Equal(fitting, copies.Count(pod => pod.Text("spec.nodeName") is not null));
            Assert.Single(copies, pod => pod.Condition("PodScheduled").Text("reason") == "Unschedulable");
        });
    }

    [Theory, EveryBackend]
    public async Task Pods_that_were_made_without_the_rule_are_not_rolled(Backend backend)
    {
        await Given(backend, [.. Tiers(), .. Nodes(3, cpu: 4)]);
        var earlier = await StartOperator();
        await Place(Service("shop", "gold", replicas: 2, cpu: 1));
        await UntilSettled();
        await earlier.DisposeAsync();
        foreach (var pod in Cluster.Pods("shop"))
        {
            Assert.NotNull(pod.ToJson().At("spec.affinity.podAntiAffinity"));
            Cluster.FinishStopping(pod);
            Cluster.Apply(CopyOf(pod).Set("spec.affinity", null).OwnedBy(ServiceOf("shop")!));
        }

        var old = Uids("shop");
        await StartOperator();
        SetReplicas("shop", 3);

        await UntilReady("shop", 3);
        await UntilSettled();
        Assert.Equal(old, Uids("shop").Intersect(old));
        Assert.Distinct(Cluster.NodesOf("shop"));
    }

    [Theory, EveryBackend]
    public async Task A_looser_rule_holds_for_pods_that_carry_the_stricter_one(Backend backend)
    {
        await Running(backend, Nodes(2, cpu: 4));
        await Place(Service("shop", "gold", replicas: 2, cpu: 1));

        Cluster.Apply(Service("shop", "gold", replicas: 4, cpu: 1).Set("spec.placement.antiCollocation.maxPerDomain", 2));

        await UntilReady("shop", 4);
        Assert.Empty(Disrupted);
    }

    [Theory, EveryBackend]
    public async Task A_selector_s_status_says_what_an_autoscaler_needs(Backend backend)
    {
        await Running(backend, [.. Nodes(2, cpu: 16), .. Adopted("web", "gold", 3, Template(cpu: 1))]);

        await UntilWaiting("web", "autoscaler .* podAntiAffinity on kubernetes.io/hostname");
    }

    private static JsonObject Tier(string app, int replicas) => Component(app, replicas, Template(cpu: 1).Labelled("app", app));

    private static JsonObject CopyOf(StoredObject pod)
    {
        var json = pod.ToJson();
        return Manifest(ResourceKind.Pod, pod.Name)
            .Set("metadata.labels", json.At("metadata.labels"))
            .Set("metadata.annotations", json.At("metadata.annotations"))
            .Set("spec", json["spec"]);
    }
}
