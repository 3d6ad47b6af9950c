using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

/// <summary>An owner that scales, or is slow to replace a pod, costs its set nothing.</summary>
public sealed class OwnerTests : OperatorScenario
{
    [Theory, EveryBackend]
    public async Task A_deployment_scaled_under_its_service_survives_a_restart_and_returns_from_an_eviction_at_its_size(Backend backend)
    {
        await Running(backend, Impatient, [.. Nodes(4, cpu: 4), .. Adopted("web", "gold", 4, Template(cpu: 4))]);
        await UntilReady("web", 4);
        Cluster.Scale("web", 3);
        await UntilReady("web", 3);

        Cluster.Delete(ResourceKind.Pod, Cluster.Pods("web")[0].Name);
        await UntilReady("web", 3);
        await AssertNothingYieldsTo(Service("filler", "silver", replicas: 2, cpu: 4), after: Impatient.RepairDeadline);
        Assert.DoesNotContain(Operator.Writes, Gateway.IsEviction);

        await Place(Service("launch", "platinum", replicas: 4, cpu: 4));
        await UntilWaiting("web");
        Cluster.Delete(ResourceKind.ElasticService, "filler");
        Cluster.Delete(ResourceKind.ElasticService, "launch");
        await UntilReady("web", 3);
        await UntilPlaced("web");
    }

    [Theory, EveryBackend]
    public async Task A_deployment_scaled_to_zero_starts_again_with_fewer_pods_under_a_new_operator(Backend backend)
    {
        await Given(backend, [.. Tiers(), .. Nodes(3, cpu: 4), .. Adopted("web", "gold", 3, Template(cpu: 1))]);
        var first = await StartOperator();
        await UntilPlaced("web");
        Cluster.Scale("web", 0);
        await Eventually(() => Assert.Empty(Cluster.List(ResourceKind.Pod)));
        await UntilSettled();
        await first.DisposeAsync();

        Cluster.Scale("web", 2);
        await StartOperator();

        await UntilReady("web", 2);
    }

    [Theory, EveryBackend]
    public async Task A_selector_with_a_range_follows_its_deployment_within_it(Backend backend)
    {
        var web = Selecting("web", 3).Set("minReplicas", 2).Set("maxReplicas", 5);
        await Running(backend, Impatient, [.. Nodes(6, cpu: 4), Service("web", "gold", web), Deployment("web", 3, Template(cpu: 1))]);
        await UntilReady("web", 3);

        foreach (var replicas in (int[])[5, 2, 4])
        {
            Cluster.Scale("web", replicas);
            await UntilReady("web", replicas);
            await Eventually(() => Assert.Equal($"{replicas}/{replicas}", ServiceOf("web").Text("status.pods")));
            Assert.Equal(replicas, ServiceOf("web").Number("status.components.0.demanded"));
        }

        Cluster.Scale("web", 6);
        await Eventually(() => Assert.Equal(6, Cluster.Pods("web").Count));
        await UntilSettled(after: Impatient.RepairDeadline);
        Assert.Equal(5, Cluster.NodesOf("web").Count);
        var extra = Assert.Single(Cluster.Pods("web"), pod => !pod.IsBound);
        Assert.Contains("raise its maxReplicas", SchedulingOf(extra).Text("message"), StringComparison.Ordinal);
        Assert.DoesNotContain(Operator.Writes, Gateway.IsEviction);
    }

    [Theory, EveryBackend]
    public async Task An_autoscaled_deployment_that_outgrows_the_cluster_keeps_its_pods_and_replaces_a_lost_one(Backend backend)
    {
        var web = Selecting("web", 2).Set("maxReplicas", 9);
        await Running(backend, Impatient, [.. Nodes(3, cpu: 4), Service("web", "gold", web), Deployment("web", 2, Template(cpu: 4))]);
        await UntilPlaced("web");
        Cluster.Scale("web", 5);
        await Eventually(() => Assert.Equal("2/5", ServiceOf("web").Text("status.pods")));

        Cluster.Delete(ResourceKind.Pod, Cluster.Pods("web").First(pod => pod.IsBound).Name);

        await Eventually(() => Assert.Equal(2, Cluster.NodesOf("web").Count));
        await AssertNothingYieldsTo(Service("filler", "silver", replicas: 2, cpu: 4), after: Impatient.RepairDeadline);
    }

    [Theory, EveryBackend]
    public async Task A_stateful_set_keeps_its_room_while_a_pod_is_slow_to_stop(Backend backend)
    {
        var db = StatefulSet("db", 3, Template(cpu: 4).SlowToStop());
        await Running(backend, Impatient, [.. Nodes(3, cpu: 4), db, Service("db", "gold", Selecting("db", 3))]);
        await UntilReady("db", 3);
        var slow = Cluster.Pods("db")[0];

        Cluster.Delete(ResourceKind.Pod, slow.Name);
        await AssertNothingYieldsTo(Service("filler", "silver", replicas: 1, cpu: 4), after: Impatient.RepairDeadline);
        Cluster.FinishStopping(slow);

        await UntilReady("db", 3);
        Assert.Equal(["db"], Disrupted);
    }

    [Theory, EveryBackend]
    public async Task A_failed_pod_that_lingers_does_not_make_a_smaller_deployment_partial(Backend backend)
    {
        await Running(backend, Impatient, [.. Nodes(3, cpu: 4), .. Adopted("web", "gold", 3, Template(cpu: 4))]);
        await UntilReady("web", 3);
        var failed = Cluster.Pods("web")[0];

        Cluster.Exit(failed, code: 1);
        await UntilReady("web", 3);
        Cluster.Scale("web", 2);
        await UntilReady("web", 2);

        await AssertNothingYieldsTo(Service("filler", "silver", replicas: 2, cpu: 4), after: Impatient.RepairDeadline);
        await UntilPlaced("web");
        Assert.Equal("Failed", Cluster.Find(ResourceKind.Pod, failed.Name).Text("status.phase"));
    }

    [Theory, EveryBackend]
    public async Task A_job_keeps_its_healthy_pods_and_its_room_while_it_backs_off(Backend backend)
    {
        await Running(
            backend,
            Impatient,
            [.. Nodes(3, cpu: 4), Job("work", 3, Template(cpu: 4)), Service("work", "gold", Selecting("work", 3))]
        );
        await UntilReady("work", 3);
        Cluster.Apply(Service("filler", "silver", replicas: 1, cpu: 4));

        Cluster.Exit(Cluster.Pods("work")[0], code: 1);

        // The Job controller waits 10 s, which is twenty repair deadlines.
        await UntilReady("work", 3);
        Assert.Empty(Disrupted);
        Assert.DoesNotContain(EverBound, pod => pod.Labels["app"] == "filler");
    }

    [Theory, EveryBackend]
    public Task A_finished_job_that_is_a_component_of_its_own_is_not_missed(Backend backend) =>
        FinishedRoleIsNotMissed(backend, Selecting("prepare", 1), Selecting("train", 2));

    [Theory, EveryBackend]
    public Task A_finished_job_that_shares_its_component_with_another_is_not_missed(Backend backend) =>
        FinishedRoleIsNotMissed(backend, Selecting("all", 3).With("selector.matchLabels", "{gang: run}"));

    [Theory, EveryBackend]
    public async Task A_pod_that_exits_0_has_completed_unless_it_was_evicted(Backend backend)
    {
        var pods = Enumerable.Range(1, 3).Select(number => Pod($"work-{number}", Template(cpu: 1).Labelled("app", "work")));
        await Running(backend, [.. Nodes(3, cpu: 4), Service("done", "gold", Selecting("work", 3)), .. pods]);
        await UntilReady("work", 3);
        var evicted = Cluster.Pods("work")[0];

        var mark = Conditions.Of(Conditions.DisruptionTarget, holds: true, DateTimeOffset.UtcNow, "TerminationByKubelet");
        Cluster.Patch(ResourceKind.Pod, $"{evicted.Name}/status", $"status: {{conditions: [{mark.ToJsonString()}]}}");
        Cluster.Exit(evicted, code: 0);
        await UntilPhase("done", "Degraded");

        Cluster.Exit(Cluster.Pods("work")[0], code: 0);
        await UntilPlaced("done");
    }

    [Theory, EveryBackend]
    public async Task A_finished_job_that_has_been_cleaned_up_leaves_a_gang_that_could_not_start_again_and_so_is_no_victim(Backend backend)
    {
        await WithTwoRoles(backend, Template(cpu: 4), Service("run", "gold", Selecting("prepare", 1), Selecting("train", 2)));
        Cluster.Exit(Cluster.Pods("prepare")[0], code: 0);
        await Eventually(() => Assert.True(Cluster.Find(ResourceKind.Job, "prepare")!.Holds("Complete")));
        await UntilSettled();

        CleanUp("prepare");

        await AssertNothingYieldsTo(Service("launch", "platinum", replicas: 3, cpu: 4), after: Impatient.RepairDeadline);
    }

    [Theory, EveryBackend]
    public async Task A_pod_group_does_not_miss_its_finished_job(Backend backend)
    {
        var groups = new ResourceKind("scheduling.volcano.sh/v1beta1", "PodGroup", "podgroups");
        await Given(backend, [.. Tiers(), .. Nodes(3, cpu: 4)]);
        await Definitions.InstallAsync(Cluster.Api, Definitions.StandIn(groups));
        await StartOperator(Impatient);
        Cluster.Apply(Manifest(groups, "run").Set("spec.minMember", 3).Annotated("espp.dev/service-class", "gold"));
        await StartTwoRoles(Template(cpu: 4).Annotated("scheduling.k8s.io/group-name", "run"));

        Cluster.Exit(Cluster.Pods("prepare")[0], code: 0);

        await AssertNothingYieldsTo(Service("filler", "silver", replicas: 2, cpu: 4), after: Impatient.RepairDeadline);
        await TrainingReturnsAfterALaunch();

        CleanUp("prepare");
        await AssertNothingYieldsTo(Service("second", "platinum", replicas: 3, cpu: 4), after: Impatient.RepairDeadline);
    }

    [Theory, EveryBackend]
    public async Task A_job_with_more_completions_than_pods_runs_to_its_end(Backend backend)
    {
        var job = Job("work", 2, Template(cpu: 4)).Set("spec.completions", 5);
        await Running(backend, Impatient, [.. Nodes(2, cpu: 4), job, Service("work", "gold", Selecting("work", 2))]);

        foreach (var wave in (int[])[2, 2, 1])
        {
            await UntilReady("work", wave);
            Cluster.Pods("work").ForEach(pod => Cluster.Exit(pod, code: 0));
        }

        await Eventually(() => Assert.True(Cluster.Find(ResourceKind.Job, "work")!.Holds("Complete")));
    }

    [Theory, EveryBackend]
    public async Task An_ordered_stateful_set_scales_up_and_returns_from_an_eviction(Backend backend)
    {
        var db = StatefulSet("db", 1, Template(cpu: 4)).Set("spec.podManagementPolicy", "OrderedReady");
        await Running(backend, [.. Nodes(3, cpu: 4), db, Service("db", "gold", Selecting("db", 1).Set("maxReplicas", 3))]);
        await UntilReady("db", 1);

        Cluster.Patch(ResourceKind.StatefulSet, "db/scale", "spec: {replicas: 3}");
        await UntilReady("db", 3);
        await Place(Service("launch", "platinum", replicas: 3, cpu: 4));
        Cluster.Delete(ResourceKind.ElasticService, "launch");

        await UntilReady("db", 3);
    }

    /// <summary>Removes a Job and its pods, as ttlSecondsAfterFinished does.</summary>
    private void CleanUp(string job)
    {
        Cluster.Delete(ResourceKind.Job, job);
        Cluster.Api.Delete($"{ResourceKind.Pod.Path(Cluster.Namespace)}?labelSelector=app={job}");
    }

    private async Task WithTwoRoles(Backend backend, JsonObject template, JsonObject service)
    {
        await Running(backend, Impatient, [.. Nodes(3, cpu: 4), service]);
        await StartTwoRoles(template);
    }

    private async Task StartTwoRoles(JsonObject template)
    {
        Cluster.Apply(Job("prepare", 1, template), Job("train", 2, template).Set("spec.backoffLimit", 0));
        await UntilReady("prepare", 1);
        await UntilReady("train", 2);
    }

    private async Task TrainingReturnsAfterALaunch()
    {
        Cluster.Delete(ResourceKind.ElasticService, "filler");
        await Place(Service("launch", "platinum", replicas: 3, cpu: 4));
        Cluster.Delete(ResourceKind.ElasticService, "launch");
        await UntilReady("train", 2);
    }

    private async Task FinishedRoleIsNotMissed(Backend backend, params JsonObject[] components)
    {
        await WithTwoRoles(backend, Template(cpu: 4).Labelled("gang", "run"), Service("run", "gold", components));

        Cluster.Exit(Cluster.Pods("prepare")[0], code: 0);
        await AssertNothingYieldsTo(Service("filler", "silver", replicas: 2, cpu: 4), after: Impatient.RepairDeadline);
        await UntilPlaced("run");
        await TrainingReturnsAfterALaunch();
    }
}
