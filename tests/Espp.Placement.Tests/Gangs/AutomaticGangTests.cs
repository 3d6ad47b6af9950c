using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;
using Espp.Placement.Previews;
using Espp.Placement.Tests.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Gangs.Workloads;

namespace Espp.Placement.Tests.Gangs;

public class AutomaticGangTests
{
    private const string Yes = "espp.dev/gang: 'true'";
    private const string No = "espp.dev/gang: 'false'";

    public static TheoryData<string> Kinds =>
        ["Job", "Deployment", "StatefulSet", "JobSet", "RayCluster", "PyTorchJob", "MPIJob"];

    [Theory, MemberData(nameof(Kinds))]
    public void Of_two_gangs_on_room_for_one_and_a_half_one_is_whole_and_the_other_holds_nothing(string kind)
    {
        var world = OneNode(6).Put([.. FourPods(kind, "one"), .. FourPods(kind, "two")]).Settle();

        Assert.Equal([0, 4], new[] { world.Bound("one"), world.Bound("two") }.Order());
        Assert.All(world.Cluster.Sets.Keys, key => Assert.Equal(kind, $"{key.Kind}"));
    }

    [Theory, MemberData(nameof(Kinds))]
    public void A_gang_waits_for_its_last_pod(string kind)
    {
        var objects = FourPods(kind, "one");
        var world = OneNode(8).Put(objects.SkipLast(1)).Settle();
        Assert.Equal(("WaitingForPods", 0), (world.WaitOf("one")?.Reason, world.Bound("one")));

        Assert.Equal(4, world.Put(objects[^1]).Settle().Bound("one"));
    }

    [Fact]
    public void Every_workload_kind_has_a_set_kind() =>
        Assert.All(WorkloadKinds.All, kind => Assert.True(Enum.TryParse<SetKind>(kind.Api.Type.Name, out _)));

    [Theory]
    [InlineData("", "", 3)]
    [InlineData(Yes, "", 0)]
    [InlineData("", Yes, 0)]
    [InlineData(Yes, No, 3)]
    public void A_job_is_a_gang_only_if_it_or_its_template_says_so(string onJob, string onPods, int bound)
    {
        var world = OneNode(3)
            .Put([.. Pods("sweep", 4, "Job/sweep", annotations: onPods), Workload<Job>("sweep", "parallelism: 4", onJob)]);

        Assert.Equal(bound, world.Settle().Bound("sweep"));
    }

    [Fact]
    public void An_annotation_that_is_added_later_frees_a_waiting_gang()
    {
        var spec = $"replicatedJobs: [{ReplicatedJob("workers", 4)}]";
        var world = OneNode(3).Put([Workload<JobSet>("one", spec), .. JobSetPods("one", "workers", 4)]).Settle();
        Assert.Equal(0, world.Bound("one"));

        Assert.Equal(3, world.Put(Workload<JobSet>("one", spec, No)).Settle().Bound("one"));
    }

    [Fact]
    public void Indexes_that_are_out_of_retries_are_not_waited_for()
    {
        var job = Manifest.Read<Job>(
            $"{{metadata: {{name: sweep, annotations: {{{Yes}}}}}, spec: {{parallelism: 4, completions: 8}}, status: {{succeeded: 3, failedIndexes: '0,2-3'}}}}"
        );

        Assert.Equal(2, OneNode(4).Put([job, .. Pods("sweep", 2, "Job/sweep")]).Settle().Bound("sweep"));
    }

    [Fact]
    public void A_misspelt_annotation_is_named()
    {
        var world = OneNode(4).Put([Workload<Job>("sweep", "", "espp.dev/gang: please"), .. Pods("sweep", 1, "Job/sweep")]).Settle();

        Assert.Equal("Job sweep: annotation espp.dev/gang is \"please\", not true or false", world.WaitOf("sweep")?.Message);
    }

    [Fact]
    public void A_service_that_selects_the_pods_wins()
    {
        var pods = JobSetPods("one", "workers", 2).Select(pod => pod with { Labels = pod.Labels.With("app", "shop") });
        var world = OneNode(4).Put([Workload<JobSet>("one", ""), .. pods, Make.SelectorService("shop", "gold", 2)]);

        Assert.Equal(SetKind.ElasticService, Assert.Single(world.Cluster.Sets.Keys).Kind);
    }

    [Fact]
    public void Each_group_of_a_leader_worker_set_is_a_gang_of_the_size_that_its_pods_give()
    {
        var resized = Workload<LeaderWorkerSet>("llm", $"replicas: 2, leaderWorkerTemplate: {{size: 9, workerTemplate: {Template}}}");
        var world = OneNode(5).Put([resized, .. GroupPods("llm", 0, 3, 0, 1, 2), .. GroupPods("llm", 1, 3, 0, 1, 2)]).Settle();

        Assert.Equal([0, 3], new[] { world.Bound("llm-0"), world.Bound("llm-1") }.Order());
    }

    [Fact]
    public void A_train_job_names_and_annotates_its_job_set()
    {
        var jobSet = Workload<JobSet>("tune", $"replicatedJobs: [{ReplicatedJob("node", 2)}]") with
        {
            Controller = new("TrainJob", "tune", ""),
        };
        var world = OneNode(4)
            .Put([.. JobSetPods("tune", "node", 2), jobSet, Workload<TrainJob>("tune", "", "espp.dev/service-class: gold")]);

        Assert.Equal((SetKind.TrainJob, "gold"), (world.Set("tune").Key.Kind, world.Set("tune").Class.Name));
    }

    [Fact]
    public void One_role_s_extra_pods_do_not_wait_for_another_s()
    {
        var groups = "{groupName: small, replicas: 3, minReplicas: 1}, {groupName: huge, replicas: 1}";
        var world = OneNode(3)
            .Put(Workload<RayCluster>("ray", $"enableInTreeAutoscaling: true, workerGroupSpecs: [{groups}]"))
            .Put(Pods("ray-head", 1, "RayCluster/ray", "ray.io/node-type: head"))
            .Put(Pods("ray-small", 3, "RayCluster/ray", "ray.io/group: small"))
            .Put(Pods("ray-huge", 1, "RayCluster/ray", "ray.io/group: huge", cpu: 64))
            .Settle();

        Assert.Equal((1, 2, 0), (world.Bound("ray-head"), world.Bound("ray-small"), world.Bound("ray-huge")));
    }

    [Fact]
    public void A_training_job_starts_at_min_available_with_its_master()
    {
        var spec = "runPolicy: {schedulingPolicy: {minAvailable: 2}}, pytorchReplicaSpecs: {Master: {}, Worker: {replicas: 3}}";
        var world = OneNode(2).Put([Workload<PyTorchJob>("one", spec), .. FourPods("PyTorchJob", "one").OfType<Pod>()]).Settle();

        Assert.Equal((1, 1), (world.Bound("one-master"), world.Bound("one-worker")));
    }

    [Fact]
    public void A_role_that_is_left_to_another_scheduler_is_not_waited_for()
    {
        var spec = $"replicatedJobs: [{{name: logs, template: {{spec: {{template: {{spec: {{}}}}}}}}}}, {ReplicatedJob("workers", 2)}]";

        Assert.Equal(2, OneNode(4).Put([Workload<JobSet>("one", spec), .. JobSetPods("one", "workers", 2)]).Settle().Bound("one"));
    }

    [Fact]
    public void A_gang_whose_owner_cannot_be_read_is_the_pods_that_exist()
    {
        var world = OneNode(6).Put([.. JobSetPods("one", "workers", 4), .. JobSetPods("two", "workers", 4)]).Settle();

        Assert.Equal([0, 4], new[] { world.Bound("one"), world.Bound("two") }.Order());
    }

    [Fact]
    public void Pods_that_an_earlier_release_bound_one_by_one_run_on_and_get_the_rest()
    {
        var objects = FourPods("JobSet", "one");
        var stamp = Labels.None.With(Names.LevelAnnotation, "pods=1");
        var earlier = objects.OfType<Pod>().Take(2).Select(pod => pod.RunningOn("a", World.Start) with { Annotations = stamp });
        var world = OneNode(3).Put(objects).Put(earlier).After(TimeSpan.FromHours(1));
        Assert.Empty(world.History);

        Assert.Equal(4, world.Put(Make.Node("b", 1)).Settle().Bound("one"));
    }

    [Fact]
    public void A_rollout_that_brings_the_annotation_is_not_stalled()
    {
        var old = Enumerable.Range(0, 3).Select(ordinal => Make.DeploymentPod("web", ordinal, 1, "a"));
        var first = Make.DeploymentPod("web", 0, 1, revision: "2") with { Annotations = Labels.None.With(Names.GangAnnotation, "true") };

        Assert.Equal(["bind web a"], OneNode(4).Put([Make.Deployment("web", 3), .. old, first]).Settle().History);
    }

    [Fact]
    public void A_gang_is_evicted_whole_for_a_dearer_one()
    {
        var world = OneNode(4).Put(FourPods("RayCluster", "one")).Settle();
        var dearer = Workload<Job>("two", "parallelism: 4", $"{Yes}, espp.dev/service-class: gold");

        world.Put([dearer, .. Pods("two", 4, "Job/two")]).Settle();

        Assert.Equal((0, 4), (world.Bound("one"), world.Bound("two")));
    }

    [Fact]
    public void A_ray_cluster_whose_head_is_not_made_again_is_protected()
    {
        var fragile = Workload<RayCluster>("one", "", "ray.io/disable-provisioned-head-restart: 'true'");
        var world = OneNode(4).Put(FourPods("RayCluster", "one")).Put(fragile).Settle();

        Assert.StartsWith("its head is not made again", ProtectedSet.ReasonFor(world.Set("one"), world.Context), StringComparison.Ordinal);
    }

    /// <summary>The owner, and then its pods.</summary>
    private static ClusterObject[] FourPods(string kind, string name) =>
        kind switch
        {
            "Job" => [Workload<Job>(name, "parallelism: 4", Yes), .. Pods(name, 4, $"Job/{name}")],
            "Deployment" =>
            [
                Workload<Deployment>(name, "replicas: 4", Yes),
                .. Pods(name, 4, $"ReplicaSet/{name}-abc", "pod-template-hash: abc"),
            ],
            "StatefulSet" =>
            [
                Workload<StatefulSet>(name, "replicas: 4, podManagementPolicy: Parallel", Yes),
                .. Pods(name, 4, $"StatefulSet/{name}"),
            ],
            "JobSet" =>
            [
                Workload<JobSet>(name, $"replicatedJobs: [{ReplicatedJob("driver", 1)}, {ReplicatedJob("workers", 3)}]"),
                .. JobSetPods(name, "driver", 1),
                .. JobSetPods(name, "workers", 3),
            ],
            "RayCluster" =>
            [
                Workload<RayCluster>(name, "workerGroupSpecs: [{groupName: workers, replicas: 1, numOfHosts: 3}]"),
                .. Pods($"{name}-head", 1, $"RayCluster/{name}", "ray.io/node-type: head"),
                .. Pods($"{name}-worker", 3, $"RayCluster/{name}", "ray.io/group: workers"),
            ],
            "PyTorchJob" =>
            [
                Workload<PyTorchJob>(name, "pytorchReplicaSpecs: {Master: {}, Worker: {replicas: 3}}"),
                .. Pods($"{name}-worker", 3, $"PyTorchJob/{name}", "training.kubeflow.org/replica-type: worker"),
                .. Pods($"{name}-master", 1, $"PyTorchJob/{name}", "training.kubeflow.org/replica-type: master"),
            ],
            _ =>
            [
                Workload<MPIJob>(name, "mpiReplicaSpecs: {Launcher: {}, Worker: {replicas: 3}}"),
                .. Pods($"{name}-worker", 3, $"MPIJob/{name}", "training.kubeflow.org/job-role: worker"),
                .. Pods(
                    $"{name}-launcher",
                    1,
                    $"Job/{name}-launcher",
                    $"training.kubeflow.org/job-role: launcher, training.kubeflow.org/job-name: {name}"
                ),
            ],
        };
}
