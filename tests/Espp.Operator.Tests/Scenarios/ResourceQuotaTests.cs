using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

public sealed class ResourceQuotaTests : OperatorScenario
{
    private static readonly TimeSpan SeveralRetries = TimeSpan.FromSeconds(2);

    [Theory, EveryBackend]
    public async Task A_service_too_large_for_its_quota_holds_none_of_it_and_starts_when_it_is_raised(Backend backend)
    {
        await WithQuota(backend, pods: 3);

        Cluster.Apply(Service("shop", "gold", replicas: 4, cpu: 1));

        await UntilWaiting("shop", "exceeded quota");
        await AssertWritesEndWith(pods: 0);
        SetQuota(pods: 4);
        await UntilReady("shop", 4);
    }

    [Theory, EveryBackend]
    public async Task Two_services_that_are_too_large_leave_the_quota_to_one_that_fits(Backend backend)
    {
        await WithQuota(backend, pods: 3);

        Cluster.Apply(
            Service("large", "gold", replicas: 4, cpu: 1),
            Service("larger", "gold", replicas: 5, cpu: 1),
            Service("fitting", "silver", replicas: 3, cpu: 1)
        );

        await UntilReady("fitting", 3);
        await AssertWritesEndWith(pods: 3);
    }

    [Theory, EveryBackend]
    public async Task A_scale_up_beyond_the_quota_holds_none_of_it_and_a_lost_pod_is_still_replaced(Backend backend)
    {
        await WithQuota(backend, pods: 3);
        await Place(Service("shop", "gold", replicas: 2, cpu: 1));

        SetReplicas("shop", 4);
        await UntilPhase("shop", "Degraded", "exceeded quota");
        await AssertWritesEndWith(pods: 2);
        Cluster.Delete(ResourceKind.Pod, Cluster.Pods("shop")[0].Name);

        await UntilReady("shop", 2);
        SetQuota(pods: 4);
        await UntilReady("shop", 4);
    }

    [Theory, EveryBackend]
    public async Task A_replacement_gets_the_quota_before_another_component_s_scale_up(Backend backend)
    {
        JsonObject Tier(string app) => Component(app, 1, Template(cpu: 1).Labelled("app", app));
        await WithQuota(backend, pods: 2);
        await Place(Service("shop", "gold", Tier("web"), Tier("db")));
        SetReplicas("shop", 4);
        await UntilPhase("shop", "Degraded", "exceeded quota");
        await Probe.UntilStill(after: SeveralRetries);

        Cluster.Delete(ResourceKind.Pod, Cluster.Pods("db")[0].Name);

        await UntilReady("db", 1);
        await AssertWritesEndWith(pods: 2);
    }

    private void SetQuota(int pods) => Cluster.Patch(ResourceKind.ResourceQuota, "team", $"spec: {{hard: {{pods: '{pods}'}}}}");

    private async Task WithQuota(Backend backend, int pods)
    {
        await Running(backend, [.. Nodes(5, cpu: 4), Manifest(ResourceKind.ResourceQuota, "team").Set("spec.hard.pods", $"{pods}")]);
        await Eventually(() => Assert.Equal("0", Cluster.Find(ResourceKind.ResourceQuota, "team").Text("status.used.pods")));
        await UntilSettled();
    }

    private async Task AssertWritesEndWith(int pods)
    {
        await Eventually(() => Assert.Equal(pods, Cluster.List(ResourceKind.Pod).Count));
        await Probe.UntilStill(after: SeveralRetries);
        var writes = Operator.Writes.Count;

        await Probe.UntilStill(after: SeveralRetries);

        Assert.Empty(Operator.Writes.Skip(writes));
        Assert.Equal(pods, Cluster.List(ResourceKind.Pod).Count);
    }
}
