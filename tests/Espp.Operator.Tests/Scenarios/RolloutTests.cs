using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;

namespace Espp.Operator.Tests.Scenarios;

/// <summary>Rollouts of sets that already use every node that they may.</summary>
public sealed class RolloutTests : OperatorScenario
{
    [Theory, EveryBackend]
    public async Task A_deployment_rolls_out_beside_its_old_pods(Backend backend)
    {
        await Running(backend, Impatient, [.. Nodes(3, cpu: 4), .. Adopted("web", "gold", 3, Template(cpu: 1))]);
        await UntilReady("web", 3);

        RollWorkload(ResourceKind.Deployment, "web");

        await UntilRolledOut("web", 3);
        AssertApartAndNeverEvicted();
    }

    [Theory, EveryBackend]
    public async Task A_deployment_rolls_out_on_full_nodes_and_a_cheaper_set_gets_none_of_them(Backend backend)
    {
        await Running(backend, Impatient, [.. Nodes(4, cpu: 4), .. Adopted("web", "gold", 4, Template(cpu: 4))]);
        await UntilReady("web", 4);
        Cluster.Apply(Service("filler", "silver", replicas: 1, cpu: 4));

        RollWorkload(ResourceKind.Deployment, "web");

        await UntilRolledOut("web", 4);
        Assert.DoesNotContain(EverBound, pod => pod.Labels["app"] == "filler");
        Assert.DoesNotContain(Operator.Writes, Gateway.IsEviction);
    }

    [Theory, EveryBackend]
    public async Task A_deployment_that_surges_by_all_its_pods_and_scales_meanwhile_rolls_out(Backend backend)
    {
        var deployment = Deployment("web", 2, Template(cpu: 1)).With("spec.strategy.rollingUpdate", "{maxSurge: 100%, maxUnavailable: 0}");
        await Running(backend, [.. Nodes(3, cpu: 4), deployment, Service("web", "gold", Selecting("web", 2).Set("maxReplicas", 3))]);
        await UntilReady("web", 2);

        RollWorkload(ResourceKind.Deployment, "web");
        Cluster.Scale("web", 3);

        await UntilRolledOut("web", 3);
        AssertApartAndNeverEvicted();
    }

    [Theory, EveryBackend]
    public async Task A_deployment_and_a_stateful_set_of_one_service_roll_out_at_once(Backend backend)
    {
        JsonObject[] owners = [Deployment("web", 2, Template(cpu: 1)), StatefulSet("db", 2, Template(cpu: 1))];
        await Running(
            backend,
            Impatient,
            [.. Nodes(4, cpu: 4), Service("shop", "gold", Selecting("web", 2), Selecting("db", 2)), .. owners]
        );
        await UntilPlaced("shop");

        RollWorkload(ResourceKind.Deployment, "web");
        RollWorkload(ResourceKind.StatefulSet, "db");

        await UntilRolledOut("web", 2);
        await UntilRolledOut("db", 2);
        AssertApartAndNeverEvicted();
    }

    [Theory, EveryBackend]
    public async Task Two_deployments_of_one_service_roll_out_at_once(Backend backend)
    {
        JsonObject[] owners = [Deployment("web", 2, Template(cpu: 1)), Deployment("api", 2, Template(cpu: 1))];
        await Running(
            backend,
            Impatient,
            [.. Nodes(4, cpu: 4), Service("shop", "gold", Selecting("web", 2), Selecting("api", 2)), .. owners]
        );
        await UntilPlaced("shop");

        RollWorkload(ResourceKind.Deployment, "web");
        RollWorkload(ResourceKind.Deployment, "api");

        await UntilRolledOut("web", 2);
        await UntilRolledOut("api", 2);
        AssertApartAndNeverEvicted();
    }

    [Theory, EveryBackend]
    public async Task Two_templates_roll_out_at_once_without_a_dip(Backend backend)
    {
        JsonObject Tier(string app) => Component(app, 2, Template(cpu: 1).Labelled("app", app));
        await Running(backend, [.. Nodes(4, cpu: 4), Service("shop", "gold", Tier("web"), Tier("api"))]);
        await UntilReady("web", 2);
        await UntilReady("api", 2);

        RollTemplate("shop", component: 0);
        RollTemplate("shop", component: 1);

        await UntilRolledOut("web", 2);
        await UntilRolledOut("api", 2);
        Assert.Distinct(Cluster.Pods().Select(pod => pod.NodeName));
        Assert.All(["web", "api"], app => Assert.Equal(2, ReadyCounts(app).SkipWhile(ready => ready < 2).Min()));
    }

    [Theory, EveryBackend]
    public async Task A_collocated_deployment_stays_in_its_zone_though_another_is_empty(Backend backend)
    {
        var service = Service("web", "gold", Selecting("web", 2)).Set("spec.placement.collocation.topologyKey", Zone);
        var east = Nodes(2, cpu: 4).Select(node => node.Labelled(Zone, "east"));
        await Running(backend, [.. east, service, Deployment("web", 2, Template(cpu: 1))]);
        await UntilReady("web", 2);
        Cluster.Apply(Node("west-1", cpu: 2).Labelled(Zone, "west"), Node("west-2", cpu: 2).Labelled(Zone, "west"));

        RollWorkload(ResourceKind.Deployment, "web");

        await UntilRolledOut("web", 2);
        Assert.Equal(["node-1", "node-2"], EverBound.Select(pod => pod.NodeName).Distinct().Order());
        AssertApartAndNeverEvicted();
    }

    [Theory, EveryBackend]
    public async Task A_deployment_rolls_over_from_another_scheduler_after_its_service_exists(Backend backend)
    {
        await Running(backend, Impatient, Nodes(3, cpu: 4));
        var stock = Template(cpu: 1).Set("spec.schedulerName", StockScheduler.Start(Cluster, backend));
        Cluster.Apply(Adopted("web", "gold", 3, stock));
        await UntilReady("web", 3);

        Cluster.Patch(
            ResourceKind.Deployment,
            "web",
            "spec: {template: {metadata: {labels: {version: '2'}}, spec: {schedulerName: espp}}}"
        );

        await UntilRolledOut("web", 3);
        await UntilPlaced("web");
        AssertApartAndNeverEvicted();
    }

    [Theory, EveryBackend]
    public async Task A_deployment_with_one_pod_a_zone_rolls_out_though_its_old_pods_are_slow_to_stop(Backend backend)
    {
        var nodes = Nodes(4, cpu: 4).Select((node, index) => node.Labelled(Zone, index < 2 ? "east" : "west"));
        var service = Service("web", "gold", Selecting("web", 2)).Set("spec.placement.antiCollocation.topologyKey", Zone);
        await Running(backend, Impatient, [.. nodes, service, Deployment("web", 2, Template(cpu: 1).SlowToStop())]);
        await UntilReady("web", 2);

        RollWorkload(ResourceKind.Deployment, "web");

        await UntilRolledOut("web", 2);
        Assert.Single(Cluster.NodesOf("web"), node => node is "node-1" or "node-2");
    }

    [Theory, EveryBackend]
    public async Task A_revision_that_crashes_is_rolled_over_by_the_next(Backend backend)
    {
        await Running(backend, Impatient, [.. Nodes(3, cpu: 4), .. Adopted("web", "gold", 3, Template(cpu: 1))]);
        await UntilReady("web", 3);
        Cluster.Apply(Deployment("web", 3, Template(cpu: 1).Set("spec.containers.0.image", Kubelets.CrashingImage)));
        await Eventually(() => Assert.Equal(4, Cluster.NodesOf("web").Count));

        Cluster.Apply(Deployment("web", 3, Template(cpu: 1).Labelled("version", "2")));

        await UntilRolledOut("web", 3);
        AssertApartAndNeverEvicted();
    }

    [Theory, EveryBackend]
    public async Task A_deployment_that_changes_while_it_is_evicted_returns_in_its_new_revision(Backend backend)
    {
        await Running(backend, [.. Nodes(3, cpu: 4), .. Adopted("web", "gold", 3, Template(cpu: 1))]);
        await UntilReady("web", 3);
        await Place(Service("launch", "platinum", replicas: 3, cpu: 4));
        RollWorkload(ResourceKind.Deployment, "web");
        await Eventually(() => Assert.Equal(4, Cluster.Pods("web").Count));

        Cluster.Delete(ResourceKind.ElasticService, "launch");

        await UntilRolledOut("web", 3);
        Assert.Distinct(Cluster.NodesOf("web"));
    }

    [Theory, EveryBackend]
    public async Task A_deployment_that_lacks_a_node_for_its_scale_up_keeps_its_old_pods_and_rolls_out_when_one_comes(Backend backend)
    {
        var service = Service("web", "gold", Selecting("web", 2).Set("maxReplicas", 9));
        await Running(backend, [.. Nodes(3, cpu: 4), service, Deployment("web", 3, Template(cpu: 1))]);
        await UntilReady("web", 3);
        Cluster.Scale("web", 4);
        await UntilPhase("web", "Degraded");

        RollWorkload(ResourceKind.Deployment, "web");

        await UntilSettled();
        Assert.Empty(Disrupted);
        Cluster.Apply(Node("new", cpu: 4));
        await UntilRolledOut("web", 4);
        AssertApartAndNeverEvicted();
    }

    [Theory, EveryBackend]
    public async Task A_deployment_rolls_out_while_it_keeps_more_pods_than_its_service_allows(Backend backend)
    {
        await Running(backend, [.. Nodes(4, cpu: 4), Service("web", "gold", Selecting("web", 3)), Deployment("web", 4, Template(cpu: 1))]);
        await Eventually(() => Assert.Equal(3, Cluster.Pods("web").Count(pod => pod.IsReady)));

        RollWorkload(ResourceKind.Deployment, "web");

        await Eventually(() => Assert.All(Cluster.Pods("web"), pod => Assert.Contains("version", pod.Labels.Keys)));
        await Eventually(() => Assert.InRange(Cluster.NodesOf("web").Count, 3, 4));
        Assert.Distinct(Cluster.NodesOf("web"));
    }

    private void AssertApartAndNeverEvicted()
    {
        Assert.Distinct(Cluster.Pods().Select(pod => pod.NodeName));
        Assert.DoesNotContain(Operator.Writes, Gateway.IsEviction);
    }
}
