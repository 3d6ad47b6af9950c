using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;

namespace Espp.Operator.Tests.Scenarios;

public sealed class RepairTests : OperatorScenario
{
    [Theory, EveryBackend]
    public async Task After_a_node_is_lost_the_set_is_whole_again(Backend backend)
    {
        await Running(backend, Nodes(4, cpu: 4));
        await Place(Service("shop", "gold", replicas: 3, cpu: 4));

        Cluster.Delete(ResourceKind.Node, Cluster.NodesOf("shop")[0]);

        await Eventually(() => Assert.Equal(4, EverBound.Count));
        await UntilReady("shop", 3);
        Assert.Single(Disrupted);
    }

    [Theory, EveryBackend]
    public async Task A_set_that_cannot_be_repaired_runs_on_until_another_wants_its_room_and_returns_with_the_room(Backend backend)
    {
        await Running(backend, Impatient, Nodes(3, cpu: 4));
        await Place(Service("shop", "gold", replicas: 3, cpu: 4));

        Cluster.Delete(ResourceKind.Node, "node-1");
        await UntilPhase("shop", "Degraded");
        await UntilSettled(after: Impatient.RepairDeadline);
        Assert.Equal(["node-2", "node-3"], Cluster.NodesOf("shop"));

        await Place(Service("filler", "silver", replicas: 1, cpu: 1));
        await UntilWaiting("shop");
        Assert.Empty(Cluster.NodesOf("shop"));

        Cluster.Apply(Node("new", cpu: 5));
        await UntilReady("shop", 3);
    }

    [Theory, EveryBackend]
    public async Task A_cordon_disturbs_nothing_and_a_drain_moves_the_member(Backend backend)
    {
        await Running(backend, [.. Nodes(2, cpu: 4), StatefulSet("db", 2, Template(cpu: 4)), Service("db", "gold", Selecting("db", 2))]);
        await UntilReady("db", 2);
        Cluster.Apply(Node("spare", cpu: 4));

        Cluster.Patch(ResourceKind.Node, "node-1", "spec: {unschedulable: true}");
        await UntilSettled();
        Assert.Empty(Disrupted);
        Drain("node-1");

        await Eventually(() => Assert.Equal(["node-2", "spare"], Cluster.NodesOf("db")));
    }

    [Theory, EveryBackend]
    public async Task A_drained_set_without_room_is_released_only_for_a_set_that_then_fits(Backend backend)
    {
        await Running(backend, Impatient, [.. Nodes(2, cpu: 4), .. Adopted("web", "gold", 2, Template(cpu: 4))]);
        await UntilReady("web", 2);

        Drain("node-1");
        await AssertNothingYieldsTo(Service("hopeless", "platinum", replicas: 2, cpu: 4), after: Impatient.RepairDeadline);
        await Place(Service("filler", "silver", replicas: 1, cpu: 1));

        await UntilWaiting("web");
        await UntilSettled();
        Assert.Empty(Cluster.NodesOf("web"));
        Assert.Single(Plans, plan => plan.Text("spec.purpose") == "Release");
    }

    [Theory, EveryBackend]
    public async Task A_repair_comes_before_a_filler(Backend backend)
    {
        await Running(backend, [.. Nodes(2, cpu: 4), StatefulSet("db", 2, Template(cpu: 4)), Service("db", "gold", Selecting("db", 2))]);
        await UntilReady("db", 2);
        Cluster.Apply(Service("filler", "gold", replicas: 1, cpu: 4));
        await UntilWaiting("filler");

        // A StatefulSet makes the replacement only once the old pod is gone, so for a moment the room is free and unclaimed.
        Assert.Equal(201, Cluster.Evict("db-0").Code);

        await Eventually(() => Assert.Equal(["db", "db", "db"], EverBound.Select(pod => pod.Labels["app"])));
    }

    [Theory, EveryBackend]
    public async Task A_set_under_repair_is_not_evicted_for_a_cheaper_one(Backend backend)
    {
        await Running(backend, Nodes(3, cpu: 4));
        await Place(Service("shop", "gold", replicas: 3, cpu: 4));
        Cluster.Apply(Service("filler", "silver", replicas: 1, cpu: 1));

        Cluster.Delete(ResourceKind.Node, "node-1");

        await UntilPhase("shop", "Degraded");
        await UntilSettled();
        Assert.Equal(["node-2", "node-3"], Cluster.NodesOf("shop"));
    }

    [Theory, EveryBackend]
    public async Task After_a_bind_fails_midway_the_status_follows_the_pods_and_the_set_is_repaired(Backend backend)
    {
        await Running(backend, Nodes(3, cpu: 4));
        var outage = Operator.Fail(Gateway.IsBind, Fault.ServerError, after: 2);

        Cluster.Apply(Service("shop", "gold", replicas: 3, cpu: 4));
        await UntilPhase("shop", "Degraded");
        await Eventually(() => Assert.Equal("2/3", ServiceOf("shop").Text("status.pods")));
        outage.Lift();

        await UntilPlaced("shop");
        Assert.Empty(Disrupted);
    }

    [Theory, EveryBackend]
    public async Task A_set_whose_last_bind_keeps_failing_is_released_for_one_that_waits(Backend backend)
    {
        await Given(backend, [.. Tiers(), .. Nodes(3, cpu: 4)]);
        await StartOperator(Brisk with { RepairDeadline = TimeSpan.FromSeconds(1) });
        Operator.Fail(Gateway.IsBind, Fault.ServerError, after: 2);

        Cluster.Apply(Service("shop", "gold", replicas: 3, cpu: 4));
        await UntilPhase("shop", "Degraded");
        Cluster.Apply(Service("filler", "silver", replicas: 2, cpu: 4));

        await Eventually(() => Assert.Equal(["shop", "shop"], Disrupted));
    }

    [Theory, EveryBackend]
    public async Task A_pod_that_its_kubelet_rejects_is_placed_again(Backend backend)
    {
        await Running(backend, Node("healthy", cpu: 4), Node("broken", cpu: 4).Annotated(Kubelets.BehaviourAnnotation, Kubelets.Rejecting));
        Cluster.Apply(Service("shop", "gold", replicas: 2, cpu: 4));
        await Eventually(() => Assert.Contains(Cluster.PodHistory, change => change.Latest.Phase == "Failed"));

        Cluster.SetKubelet("broken", null);

        await UntilReady("shop", 2);
    }

    private void Drain(string node)
    {
        Cluster.Patch(ResourceKind.Node, node, "spec: {unschedulable: true}");
        Assert.All(Cluster.Pods().Where(pod => pod.NodeName == node), pod => Assert.Equal(201, Cluster.Evict(pod.Name).Code));
    }
}
