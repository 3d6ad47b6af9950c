using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;

namespace Espp.Operator.Tests.Scenarios;

public sealed class OwnedPodTests : OperatorScenario
{
    [Theory, EveryBackend]
    public async Task A_deleted_pod_and_a_failed_pod_are_replaced(Backend backend)
    {
        await Running(backend, Nodes(3, cpu: 4));
        await Place(Service("shop", "gold", replicas: 3, cpu: 3));
        var before = Cluster.Pods("shop");

        Cluster.Delete(ResourceKind.Pod, before[0].Name);
        Cluster.Patch(ResourceKind.Pod, $"{before[1].Name}/status", "status: {phase: Failed}");

        await UntilReady("shop", 3);
        Assert.Equal([before[2].Uid], Uids("shop").Intersect(before.Select(pod => pod.Uid)));
    }

    [Theory, EveryBackend]
    public async Task Editing_replicas_adds_and_removes_only_the_difference(Backend backend)
    {
        await Running(backend, Nodes(4, cpu: 4));
        await Place(Service("shop", "gold", replicas: 2, cpu: 1));

        SetReplicas("shop", 4);
        await UntilReady("shop", 4);
        SetReplicas("shop", 1);
        await UntilReady("shop", 1);

        Assert.Equal(4, EverBound.Count);
    }

    [Theory, EveryBackend]
    public async Task A_changed_template_rolls_out_without_a_dip_where_there_is_room(Backend backend)
    {
        await Running(backend, Nodes(4, cpu: 4));
        await Place(Service("shop", "gold", replicas: 3, cpu: 1));

        Cluster.Edit(ResourceKind.ElasticService, "shop", "spec.components.0.template.metadata.labels.version", "2");

        await UntilRolledOut("shop", 3);
        Assert.Equal(3, ReadyCounts("shop").SkipWhile(ready => ready < 3).Min());
    }

    [Theory, EveryBackend]
    public async Task A_changed_template_rolls_out_one_pod_at_a_time_on_a_full_cluster(Backend backend)
    {
        await Running(backend, Nodes(3, cpu: 4));
        await Place(Service("shop", "gold", replicas: 3, cpu: 4));

        Cluster.Edit(ResourceKind.ElasticService, "shop", "spec.components.0.template.metadata.labels.version", "2");

        await UntilRolledOut("shop", 3);
        Assert.Equal(2, ReadyCounts("shop").SkipWhile(ready => ready < 3).Min());
    }

    [Theory, EveryBackend]
    public async Task A_rollout_to_a_crashing_image_keeps_the_old_pods(Backend backend)
    {
        await Running(backend, Nodes(4, cpu: 4));
        await Place(Service("shop", "gold", replicas: 3, cpu: 1));

        Cluster.Edit(ResourceKind.ElasticService, "shop", "spec.components.0.template.spec.containers.0.image", Kubelets.CrashingImage);

        await Eventually(() => Assert.Equal(4, Cluster.NodesOf("shop").Count));
        await UntilSettled();
        Assert.Equal(3, Cluster.Pods("shop").Count(pod => pod.IsReady));
    }

    [Theory, EveryBackend]
    public async Task A_selected_deployment_rolls_out_by_its_own_controller(Backend backend)
    {
        await Running(backend, [.. Nodes(4, cpu: 4), Deployment("web", 3, Template(cpu: 1)), Service("web", "gold", Selecting("web", 3))]);
        await UntilReady("web", 3);

        Cluster.Patch(ResourceKind.Deployment, "web", "spec: {template: {metadata: {labels: {version: '2'}}}}");

        await UntilRolledOut("web", 3);
        Assert.DoesNotContain(Operator.Writes, Gateway.IsEviction);
    }

    [Theory, EveryBackend]
    public async Task Deleting_a_service_frees_its_room_for_one_that_waits(Backend backend)
    {
        await Running(backend, Nodes(2, cpu: 4));
        await Place(Service("first", "gold", replicas: 2, cpu: 4));
        Cluster.Apply(Service("second", "silver", replicas: 2, cpu: 4));
        await UntilWaiting("second");

        Cluster.Delete(ResourceKind.ElasticService, "first");

        await UntilPlaced("second");
        Assert.Empty(Cluster.Pods("first"));
    }

    [Theory, EveryBackend]
    public async Task Pods_that_arrive_before_the_new_spec_wait_for_it(Backend backend)
    {
        await Running(backend, [.. Nodes(4, cpu: 4), Deployment("web", 2, Template(cpu: 1)), Service("web", "gold", Selecting("web", 2))]);
        await UntilReady("web", 2);

        Cluster.Patch(ResourceKind.Deployment, "web", "spec: {replicas: 4}");
        await Eventually(() => Assert.Equal(4, Cluster.Pods("web").Count));
        await UntilSettled();
        Assert.Equal(2, Cluster.NodesOf("web").Count);

        SetReplicas("web", 4);
        await UntilReady("web", 4);
    }
}
