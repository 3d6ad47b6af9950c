using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

/// <summary>What Kubernetes' own priorities and preemption ask of us.</summary>
public sealed class PriorityTests : OperatorScenario
{
    [Theory, EveryBackend]
    public async Task Room_that_another_scheduler_frees_for_a_critical_pod_is_not_refilled(Backend backend)
    {
        await Running(backend, Node("a", cpu: 4), Deployment("batch", 8, Template(cpu: 1).SlowToStop()));
        var scheduler = StockScheduler.Start(Cluster, backend);
        await Eventually(() => Assert.Equal(4, Cluster.Pods("batch").Count(pod => pod.IsReady)));
        var agent = Template(cpu: 2).Labelled("app", "agent").OnlyOn("a").Set("spec.priorityClassName", "system-node-critical");

        Cluster.Apply(Pod("agent", agent.Set("spec.schedulerName", scheduler)));
        await Eventually(() => Assert.Equal((2, "a"), (Disrupted.Count, Cluster.Pods("agent")[0].NominatedNode)));
        var victims = EverBound.ExceptBy(Uids("batch"), pod => pod.Uid).ToList();
        Cluster.FinishStopping(victims[0]);
        await UntilSettled(after: Brisk.LonePodDelay);
        Assert.Equal(4, EverBound.Count);
        Cluster.FinishStopping(victims[1]);

        await UntilReady("agent", 1);
        Assert.Equal(["batch", "batch"], Disrupted);
    }

    [Theory, EveryBackend]
    public async Task A_nomination_holds_room_only_while_its_pod_waits(Backend backend)
    {
        var waiting = Pod("agent", Template(cpu: 3).Labelled("app", "agent")).Set("spec.schedulerName", "another");
        await Running(backend, Node("a", cpu: 4), waiting);
        Cluster.Patch(ResourceKind.Pod, "agent/status", "status: {nominatedNodeName: a}");
        await UntilSettled();

        await AssertNothingYieldsTo(Service("shop", "platinum", replicas: 1, cpu: 2));
        Cluster.Delete(ResourceKind.Pod, "agent");

        await UntilPlaced("shop");
    }

    [Theory, EveryBackend]
    public async Task Nothing_is_evicted_for_room_that_a_nominated_pod_would_take(Backend backend)
    {
        await Running(
            backend,
            Node("a", cpu: 4),
            Pod("agent", Template(cpu: 2).Labelled("app", "agent")).Set("spec.schedulerName", "another")
        );
        await Place(Service("batch", "silver", replicas: 1, cpu: 2));
        Cluster.Patch(ResourceKind.Pod, "agent/status", "status: {nominatedNodeName: a}");
        await UntilSettled();

        await AssertNothingYieldsTo(Service("launch", "platinum", replicas: 1, cpu: 3));
    }

    [Theory, EveryBackend]
    public async Task A_critical_pod_is_neither_evicted_nor_moved(Backend backend)
    {
        var critical = Template(cpu: 1).Set("spec.priorityClassName", "system-cluster-critical");
        await Running(backend, Node("a", cpu: 4), Deployment("dns", 1, critical));
        await UntilReady("dns", 1);
        Cluster.Apply(Node("spare", cpu: 2));

        await AssertNothingYieldsTo(Service("launch", "platinum", replicas: 1, cpu: 4));
    }

    [Theory, EveryBackend]
    public async Task Nothing_is_evicted_for_a_pod_that_never_preempts_and_it_takes_room_that_falls_free(Backend backend)
    {
        await Running(backend, Node("a", cpu: 4));
        await Place(Service("batch", "silver", replicas: 1, cpu: 4));

        // A PriorityClass outlives the scenario, so it is named after it.
        Cluster.Apply(Manifest(ResourceKind.PriorityClass, Cluster.Namespace).Set("value", 100).Set("preemptionPolicy", "Never"));
        var polite = Template(cpu: 4).Set("spec.priorityClassName", Cluster.Namespace);
        Cluster.Apply(Service("launch", "platinum", 1, polite));
        await UntilWaiting("launch", "preemptionPolicy is Never");
        await UntilSettled();
        Assert.Empty(Disrupted);

        Cluster.Delete(ResourceKind.ElasticService, "batch");
        await UntilPlaced("launch");
    }
}
