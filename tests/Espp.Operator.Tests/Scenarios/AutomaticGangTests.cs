using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

public sealed class AutomaticGangTests : OperatorScenario
{
    private static readonly ResourceKind JobSet = new("jobset.x-k8s.io/v1alpha2", "JobSet", "jobsets");

    [Theory, EveryBackend]
    public async Task Of_two_annotated_jobs_one_runs_whole_and_the_other_once_it_ends(Backend backend)
    {
        await Running(backend, [.. Nodes(3, cpu: 2), Gang(Job("one", 4, Template(cpu: 1)))]);
        await UntilReady("one", 4);

        Cluster.Apply(Gang(Job("two", 4, Template(cpu: 1))));
        await UntilWaitingPods("two", 4);
        Cluster.Pods("one").ForEach(pod => Cluster.Exit(pod, code: 0));

        await UntilReady("two", 4);
    }

    [Theory, EveryBackend]
    public async Task An_annotated_deployment_scales_and_rolls(Backend backend)
    {
        await Running(backend, [.. Nodes(3, cpu: 2), Gang(Deployment("web", 3, Template(cpu: 1)))]);
        await UntilReady("web", 3);

        Cluster.Scale("web", 4);
        await UntilReady("web", 4);
        RollWorkload(ResourceKind.Deployment, "web");

        await UntilRolledOut("web", 4);
    }

    [Theory, EveryBackend]
    public async Task A_rollout_may_bring_the_annotation(Backend backend)
    {
        await Running(backend, [.. Nodes(3, cpu: 2), Deployment("web", 3, Template(cpu: 1))]);
        await UntilReady("web", 3);

        Cluster.Patch(
            ResourceKind.Deployment,
            "web",
            "spec: {template: {metadata: {labels: {version: '2'}, annotations: {espp.dev/gang: 'true'}}}}"
        );

        await UntilRolledOut("web", 3);
    }

    /// <summary>The scenario makes the Jobs, as JobSet's controller does.</summary>
    [Theory, EveryBackend]
    public async Task A_job_set_that_is_installed_later_has_room_held_for_its_dependent_job(Backend backend)
    {
        await Running(backend, Nodes(2, cpu: 2));
        await Definitions.InstallAsync(Cluster.Api, Definitions.StandIn(JobSet));
        var (driver, workers) = (ReplicatedJob("driver", 1), ReplicatedJob("workers", 3));
        JsonArray replicated =
        [
            JsonPaths.With("name", "driver").Set("template", driver),
            JsonPaths.With("name", "workers").Set("template", workers).With("dependsOn", "[{name: driver, status: Ready}]"),
        ];
        Cluster.Apply(Manifest(JobSet, "train").Set("spec.replicatedJobs", replicated));
        await UntilSettled();
        Cluster.Apply(driver);
        await UntilReady("driver", 1);

        Cluster.Apply(Deployment("filler", 1, Template(cpu: 1)));
        await UntilWaitingPods("filler", 1);
        Cluster.Apply(workers);

        await UntilReady("workers", 3);
    }

    private static JsonObject Gang(JsonObject owner) => owner.Annotated("espp.dev/gang", "true");

    private static JsonObject ReplicatedJob(string role, int pods) =>
        Job(
            role,
            pods,
            Template(cpu: 1).Labelled("jobset.sigs.k8s.io/jobset-name", "train").Labelled("jobset.sigs.k8s.io/replicatedjob-name", role)
        );

    private Task UntilWaitingPods(string app, int pods) =>
        Eventually(() =>
            Assert.Equal(Enumerable.Repeat("Unschedulable", pods), Cluster.Pods(app).Select(pod => SchedulingOf(pod).Text("reason")))
        );
}
