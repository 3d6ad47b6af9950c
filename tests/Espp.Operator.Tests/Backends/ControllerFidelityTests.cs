using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;

namespace Espp.Operator.Tests.Backends;

/// <summary>The awkward habits of controllers and kubelets, which the embedded cluster must share with a real one.</summary>
public sealed class ControllerFidelityTests : Scenario
{
    private static JsonObject OnA => Template(cpu: 1).Set("spec.nodeName", "a");

    private JsonObject Batch => Cluster.Find(ResourceKind.Job, "batch")!;

    [Theory, EveryBackend]
    public async Task An_evicted_pod_is_marked_uses_its_grace_period_and_is_replaced_only_then(Backend backend)
    {
        var template = OnA.Set("spec.terminationGracePeriodSeconds", 2)
            .Annotated(Kubelets.StopSecondsAnnotation, Kubelets.WholeGracePeriod)
            .Annotated(Kubelets.ExitCodeAnnotation, "0");
        var old = (await Started(backend, StatefulSet("db", 1, template), pods: 1))[0];

        Cluster.Evict(old.Name);

        await Eventually(() => Assert.Contains(Cluster.PodHistory, change => change.Latest.Uid != old.Uid));
        var last = Cluster.PodHistory.TakeWhile(change => change.Latest.Uid == old.Uid).Last();
        Assert.Null(last.After);
        Assert.Equal("Succeeded", last.Latest.Phase);
        Assert.Equal("EvictionByEvictionAPI", last.Latest.ToJson().Condition(Conditions.DisruptionTarget).Text("reason"));
    }

    [Theory, EveryBackend]
    public async Task An_eviction_beyond_the_backoff_limit_fails_a_job_and_ends_its_other_pods(Backend backend)
    {
        var pods = await Started(backend, Job("batch", 2, OnA).Set("spec.backoffLimit", 0), pods: 2);

        Cluster.Evict(pods[0].Name);

        await Eventually(() => Assert.Equal("BackoffLimitExceeded", Batch.Condition("Failed").Text("reason")));
        Assert.Equal(2, Batch.Number("status.failed"));
        Assert.Empty(Cluster.Pods());
    }

    [Theory, EveryBackend]
    public async Task A_failure_policy_ignores_an_eviction_but_not_a_deletion(Backend backend)
    {
        var job = Job("batch", 2, OnA)
            .With("spec.podFailurePolicy.rules", "[{action: Ignore, onPodConditions: [{type: DisruptionTarget}]}]");
        var pods = await Started(backend, job, pods: 2);

        Cluster.Evict(pods[0].Name);
        Cluster.Delete(ResourceKind.Pod, pods[1].Name);

        await Eventually(() =>
        {
            Assert.All(pods, pod => Assert.Null(Cluster.Find(ResourceKind.Pod, pod.Name)));
            Assert.Null(Batch.At("status.uncountedTerminatedPods.failed"));
            Assert.Equal((1, 6), (Batch.Number("status.failed"), Batch.Number("spec.backoffLimit")));
        });
    }

    [Theory, EveryBackend]
    public async Task A_suspended_job_loses_its_pods_uncounted_and_completes_once_resumed(Backend backend)
    {
        await Started(backend, Job("batch", 2, OnA).Set("spec.backoffLimit", 0), pods: 2);

        Cluster.Patch(ResourceKind.Job, "batch", "spec: {suspend: true}");
        await Eventually(() => Assert.True(Batch.Holds("Suspended") && Cluster.List(ResourceKind.Pod).Count == 0));
        Cluster.Patch(ResourceKind.Job, "batch", "spec: {suspend: false}");
        await Eventually(() => Assert.Equal(2, Batch.Number("status.ready")));
        Cluster.Pods().ForEach(pod => Cluster.Patch(ResourceKind.Pod, $"{pod.Name}/status", "status: {phase: Succeeded}"));

        await Eventually(() => Assert.True(Batch.Holds("Complete")));
        Assert.Equal((2, null, false), (Batch.Number("status.succeeded"), Batch.Number("status.failed"), Batch.Holds("Suspended")));
    }

    [Theory, EveryBackend]
    public async Task A_failed_pod_lingers_beside_its_replacement(Backend backend)
    {
        var old = (await Started(backend, Deployment("web", 1, OnA), pods: 1))[0];

        Cluster.Patch(ResourceKind.Pod, $"{old.Name}/status", "status: {phase: Failed}");

        await Eventually(() => Assert.Contains(Cluster.Pods(), pod => pod.IsReady));
        Assert.Equal("Failed", Cluster.Find(ResourceKind.Pod, old.Name).Text("status.phase"));
    }

    [Theory, EveryBackend]
    public async Task A_rollout_whose_pods_stay_pending_stops_at_its_surge_and_scales_both_revisions(Backend backend)
    {
        (int Old, int New) Sizes() => (Cluster.Pods().Count(pod => pod.IsBound), Cluster.Pods().Count(pod => !pod.IsBound));
        await Started(backend, Deployment("web", 4, OnA), pods: 4);

        Cluster.Apply(Deployment("web", 4, Template(cpu: 1)));
        await Eventually(() => Assert.Equal((3, 2), Sizes()));
        Cluster.Patch(ResourceKind.Deployment, "web/scale", "spec: {replicas: 8}");

        await Eventually(() => Assert.Equal((6, 4), Sizes()));
    }

    [Theory, EveryBackend]
    public async Task A_budget_expects_as_many_pods_as_the_scale_of_their_service_says(Backend backend)
    {
        await Given(backend, Node("a", cpu: 64), Service("shop", null, replicas: 2, cpu: 1).Set("spec.scale.replicas", 5));
        var uid = Cluster.Find(ResourceKind.ElasticService, "shop").Text("metadata.uid");
        var owner =
            $"[{{apiVersion: {ResourceKind.ElasticService.ApiVersion}, kind: ElasticService, name: shop, uid: '{uid}', controller: true}}]";

        Cluster.Apply(ForeignPod("db", on: "a", cpu: 1).With("metadata.ownerReferences", owner));
        Cluster.Apply(Budget("db", 0).Set("spec.minAvailable", null).Set("spec.maxUnavailable", "20%"));

        await Eventually(() =>
        {
            var budget = Cluster.Find(ResourceKind.DisruptionBudget, "db");
            Assert.Equal((5, 4), (budget.Number("status.expectedPods"), budget.Number("status.desiredHealthy")));
        });
    }

    [Theory, EveryBackend]
    public async Task A_quota_counts_pending_pods_and_refuses_the_one_too_many(Backend backend)
    {
        Dictionary<string, string> Used() => Cluster.Find(ResourceKind.ResourceQuota, "team").Map("status.used");
        await Given(backend, Manifest(ResourceKind.ResourceQuota, "team").With("spec.hard", "{pods: '5', requests.cpu: '2'}"));
        await Eventually(() => Assert.Equal(["0", "0"], Used().Values));

        Cluster.Apply(Pod("first", Template(cpu: 1.5)));
        var refusal = Assert.Throws<ApiException>(() => Cluster.Apply(Pod("second", Template(cpu: 1))));

        Assert.Equal(403, refusal.Code);
        Assert.EndsWith(
            "exceeded quota: team, requested: requests.cpu=1, used: requests.cpu=1500m, limited: requests.cpu=2",
            refusal.Message,
            StringComparison.Ordinal
        );
        await Eventually(() => Assert.Equal(("1", "1500m"), (Used()["pods"], Used()["requests.cpu"])));
    }

    [Theory, EveryBackend]
    public async Task A_pod_gets_the_priority_of_its_class_which_must_exist(Backend backend)
    {
        static JsonObject Classed(string name) => Pod(name, Template(cpu: 1)).Set("spec.priorityClassName", name);

        await Given(backend, Classed("system-cluster-critical"));

        Assert.Equal(2_000_000_000, Assert.Single(Cluster.Pods()).Priority);
        Assert.Equal(403, Assert.Throws<ApiException>(() => Cluster.Apply(Classed("absent"))).Code);
    }

    private async Task<List<StoredObject>> Started(Backend backend, JsonObject workload, int pods)
    {
        await Given(backend, Node("a", cpu: 64), workload);
        await Eventually(() => Assert.Equal(pods, Cluster.Pods().Count(pod => pod.IsReady)));
        return Cluster.Pods();
    }
}
