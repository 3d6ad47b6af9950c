using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;

namespace Espp.Operator.Tests.Scenarios;

/// <summary>A Job gives up its room only in a way that it survives.</summary>
public sealed class JobPreemptionTests : OperatorScenario
{
    private static JsonObject Launch => Service("launch", "platinum", replicas: 2, cpu: 4);

    /// <summary>It fails at its first failure.</summary>
    private static JsonObject Brittle => Job("work", 2, Template(cpu: 4)).Set("spec.backoffLimit", 0);

    private JsonObject Work => Cluster.Find(ResourceKind.Job, "work")!;

    [Theory, EveryBackend]
    public async Task A_job_whose_policy_ignores_disruptions_is_evicted(Backend backend)
    {
        await AsSet(
            backend,
            Brittle.With("spec.podFailurePolicy.rules", "[{action: Ignore, onPodConditions: [{type: DisruptionTarget}]}]")
        );

        await Place(Launch);

        await AssertAlive(failures: 0);
        Assert.DoesNotContain(Operator.Writes, IsJobWrite);
    }

    [Theory, EveryBackend]
    public async Task A_job_with_enough_retries_left_is_evicted(Backend backend)
    {
        await AsSet(backend, Brittle.Set("spec.backoffLimit", 2));

        await Place(Launch);

        await AssertAlive(failures: 2);
        Assert.DoesNotContain(Operator.Writes, IsJobWrite);
    }

    [Theory, EveryBackend]
    public async Task A_job_with_more_pods_than_retries_is_suspended_and_later_completes(Backend backend)
    {
        await AsSet(backend, Job("work", 8, Template(cpu: 4)));

        await Place(Service("launch", "platinum", replicas: 4, cpu: 4));

        await UntilResumedAndWaiting(pods: 8);
        await CompletesOnceTheLaunchIsOver(pods: 8);
    }

    [Theory, EveryBackend]
    public async Task A_job_whose_policy_fails_it_on_an_exit_code_is_suspended(Backend backend)
    {
        var rules = "[{action: FailJob, onExitCodes: {operator: NotIn, values: [1]}}]";
        await AsSet(backend, Job("work", 2, Template(cpu: 4)).With("spec.podFailurePolicy.rules", rules));

        await Place(Launch);

        await UntilResumedAndWaiting(pods: 2);
    }

    [Theory, EveryBackend]
    public async Task A_job_whose_pods_exit_0_when_stopped_returns_only_whole(Backend backend)
    {
        await AsSet(backend, Job("work", 2, Template(cpu: 4).Annotated(Kubelets.ExitCodeAnnotation, "0")).Set("spec.backoffLimit", 0));

        await Place(Service("launch", "platinum", replicas: 1, cpu: 4));

        await UntilResumedAndWaiting(pods: 2);
        await CompletesOnceTheLaunchIsOver(pods: 2);
    }

    [Theory, EveryBackend]
    public async Task A_job_of_lone_pods_is_suspended_whole_and_only_for_a_set_that_is_worth_all_of_them(Backend backend)
    {
        await AsLonePods(backend, backoffLimit: 0);
        await AssertNothingYieldsTo(Service("modest", "gold", replicas: 1, cpu: 4));
        Cluster.Delete(ResourceKind.ElasticService, "modest");

        Cluster.Apply(Class("urgent", 5));
        await Place(Service("launch", "urgent", replicas: 1, cpu: 4));

        await Eventually(() => Assert.Equal(2, Cluster.NodesOf("work").Count));
        await AssertAlive(failures: 0);
        Assert.Equal(["work", "work", "work"], Disrupted);
        await CompletesOnceTheLaunchIsOver(pods: 3);
    }

    [Theory, EveryBackend]
    public async Task Two_preemptions_do_not_both_spend_a_job_s_last_retry(Backend backend)
    {
        await AsLonePods(backend, backoffLimit: 1);

        Cluster.Apply(Service("first", "gold", replicas: 1, cpu: 4), Service("second", "gold", replicas: 1, cpu: 4));

        await Eventually(() => Assert.Contains(EverBound, pod => pod.Labels["app"] != "work"));
        await UntilSettled();
        Assert.InRange(Work.Number("status.failed") ?? 0, 0, 1);
        Assert.False(Work.Holds("FailureTarget"));
    }

    [Theory, EveryBackend]
    public async Task A_disruption_budget_forbids_a_suspension(Backend backend)
    {
        await AsSet(backend, Brittle);
        await Protect("work", minAvailable: 1);

        await AssertNothingYieldsTo(Launch, "DisruptionBudget");
        Assert.DoesNotContain(Operator.Writes, IsJobWrite);

        Cluster.Patch(ResourceKind.DisruptionBudget, "work", "spec: {minAvailable: 0}");
        await UntilPlaced("launch");
        await UntilResumedAndWaiting(pods: 2);
    }

    [Theory, EveryBackend]
    public async Task A_job_that_a_queue_manages_is_not_suspended(Backend backend)
    {
        await AsSet(backend, Brittle.Labelled("kueue.x-k8s.io/queue-name", "team"));

        await AssertNothingYieldsTo(Launch);
    }

    [Theory, EveryBackend]
    public async Task A_job_that_a_killed_operator_left_suspended_is_resumed_by_the_next(Backend backend)
    {
        await Given(backend, [.. Tiers(), .. Nodes(2, cpu: 4), Service("work", "silver", Selecting("work", 2)), Brittle]);
        var doomed = await Gateway.OpenAsync(Cluster);
        var resumption = doomed.Fail(IsResumption, Fault.LostRequest);
        var first = RunOperator(doomed, "--min-run-time=0s");
        await UntilReady("work", 2);
        Cluster.Apply(Launch);
        await resumption.UntilStruck();

        await first.KillAsync();
        Assert.True(Work.IsTrue("spec.suspend"));
        Cluster.Delete(ResourceKind.Lease, "espp");
        await StartOperator();

        await UntilPlaced("launch");
        await UntilResumedAndWaiting(pods: 2);
        await CompletesOnceTheLaunchIsOver(pods: 2);
    }

    [Theory, EveryBackend]
    public async Task A_job_that_its_user_suspends_just_before_we_do_is_never_resumed(Backend backend)
    {
        await AsSet(backend, Brittle);
        var ourSuspension = Operator.Hold(IsJobWrite);
        Cluster.Apply(Launch);
        await ourSuspension.UntilStruck();

        Cluster.Patch(ResourceKind.Job, "work", "spec: {suspend: true}");
        ourSuspension.Lift();

        await UntilPlaced("launch");
        Cluster.Delete(ResourceKind.ElasticService, "launch");
        await UntilSettled();
        Assert.True(Work.IsTrue("spec.suspend"));
        Assert.DoesNotContain(Operator.Writes, IsResumption);
    }

    [Theory, EveryBackend]
    public async Task A_job_that_its_user_suspends_after_we_have_resumed_it_stays_suspended(Backend backend)
    {
        await AsSet(backend, Brittle);
        await Place(Launch);
        await UntilResumedAndWaiting(pods: 2);

        Cluster.Patch(ResourceKind.Job, "work", "spec: {suspend: true}");
        Cluster.Delete(ResourceKind.ElasticService, "launch");

        await Eventually(() => Assert.True(Work.Holds("Suspended")));
        await UntilSettled(after: Options.Tick);
        Assert.True(Work.IsTrue("spec.suspend"));
    }

    [Theory, EveryBackend]
    public async Task A_job_is_resumed_while_its_pods_are_still_stopping_and_can_be_suspended_again(Backend backend)
    {
        await AsSet(backend, Job("work", 2, Template(cpu: 4).SlowToStop()).Set("spec.backoffLimit", 0));
        for (var round = 0; round < 2; round++)
        {
            var victims = Cluster.Pods("work");
            Cluster.Apply(Launch);
            await Eventually(() => Assert.Equal([false, false], Cluster.Pods("work").Select(pod => pod.IsBound)));
            victims.ForEach(Cluster.FinishStopping);
            await UntilPlaced("launch");
            Cluster.Delete(ResourceKind.ElasticService, "launch");
            await UntilReady("work", 2);
        }

        await AssertAlive(failures: 0);
    }

    private static bool IsJobWrite(ApiRequest request) => request.IsWrite && request.Path.EndsWith("/jobs/work", StringComparison.Ordinal);

    private static bool IsResumption(ApiRequest request) => IsJobWrite(request) && !JsonNode.Parse(request.Body).IsTrue("spec.suspend");

    /// <summary>The Job fills the cluster, under a silver service.</summary>
    private async Task AsSet(Backend backend, JsonObject job)
    {
        var pods = (int)job.Number("spec.parallelism")!;
        await Running(backend, [.. Nodes(pods, cpu: 4), Service("work", "silver", Selecting("work", pods)), job]);
        await UntilReady("work", pods);
    }

    /// <summary>A Job of three silver pods fills the cluster.</summary>
    private async Task AsLonePods(Backend backend, int backoffLimit)
    {
        var template = Template(cpu: 4).Annotated("espp.dev/service-class", "silver");
        await Running(backend, [.. Nodes(3, cpu: 4), Job("work", 3, template).Set("spec.backoffLimit", backoffLimit)]);
        await UntilReady("work", 3);
    }

    private async Task AssertAlive(int failures)
    {
        await Eventually(() => Assert.Equal(failures, Work.Number("status.failed") ?? 0));
        await UntilSettled();
        Assert.Equal(failures, Work.Number("status.failed") ?? 0);
        Assert.False(Work.Holds("FailureTarget") || Work.Holds("SuccessCriteriaMet") || Work.IsTrue("spec.suspend"));
    }

    private async Task UntilResumedAndWaiting(int pods)
    {
        await Eventually(() => Assert.Equal(pods, Cluster.Pods("work").Count(pod => !pod.IsBound)));
        await AssertAlive(failures: 0);
        Assert.Empty(Cluster.NodesOf("work"));
        Assert.DoesNotContain("espp.dev/suspended-by", Work.Map("metadata.annotations").Keys);
    }

    private async Task CompletesOnceTheLaunchIsOver(int pods)
    {
        Cluster.Delete(ResourceKind.ElasticService, "launch");
        await UntilReady("work", pods);
        Cluster.Pods("work").ForEach(pod => Cluster.Exit(pod, code: 0));
        await Eventually(() => Assert.True(Work.Holds("Complete")));
    }
}
