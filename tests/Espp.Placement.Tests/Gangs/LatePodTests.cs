using Espp.Placement.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Gangs.Workloads;

namespace Espp.Placement.Tests.Gangs;

public class LatePodTests
{
    private static readonly Pod[] Filler = Pods("filler", 1, "ReplicaSet/filler");

    [Fact]
    public void Two_drivers_do_not_both_start_without_room_for_their_executors()
    {
        var world = OneNode(6).Put(Spark("one")).Settle().Put(Spark("two")).Settle();

        Assert.Equal((1, 0), (world.Bound("one"), world.Bound("two")));
        Assert.Contains("held for another set's late pods", world.WaitOf("two")?.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void Executors_get_their_room_as_they_come_even_after_a_restart_and_against_a_dearer_set()
    {
        var world = OneNode(4).Put(Spark("one")).Settle();
        world.Restart();
        world.Put(Make.Service("rival", "platinum", 1, 1)).Step();

        foreach (var executor in VolcanoPods("one", "executor", 2, cpu: 1.5))
        {
            world.Put(executor).Step();
            world.Step();
            world.Step();
        }

        Assert.Equal((3, 0), (world.Bound("one"), world.Bound("rival")));
    }

    [Fact]
    public void Room_is_held_for_a_bounded_time()
    {
        var world = OneNode(4).Put(Spark("one")).Settle().Put(Filler).After(TimeSpan.FromMinutes(4));
        Assert.Equal(0, world.Bound("filler"));

        Assert.Equal(1, world.After(TimeSpan.FromMinutes(2)).Bound("filler"));
    }

    [Fact]
    public void Only_what_the_late_pods_need_is_held() =>
        Assert.Equal(1, OneNode(5).Put(Spark("one")).Settle().Put(Filler).Settle().Bound("filler"));

    [Fact]
    public void Executors_may_be_meant_for_nodes_that_the_driver_does_not_tolerate()
    {
        var tainted = Make.Node("spot", 8) with { Taints = [new("spot", "", Taint.NoSchedule)] };

        Assert.Equal(1, OneNode(1).Put(tainted).Put(Spark("one")).Settle().Bound("one"));
    }

    [Fact]
    public void Evictions_for_a_gang_make_room_for_its_late_pods_too_and_keep_it()
    {
        var world = OneNode(4).Put(Pods("cheap", 4, "ReplicaSet/cheap")).Settle();

        world.Put(Staged("one", "Ready", workers: 2, "espp.dev/service-class: gold")).Settle().Put(Filler).Settle();

        Assert.Equal((1, 1, 0), (world.Bound("one"), world.Bound("cheap"), world.Bound("filler")));
    }

    [Fact]
    public void Equal_gangs_do_not_evict_each_other_s_leaders()
    {
        var world = OneNode(4).Put(GroupPods("one", 0, size: 4, workers: 0)).Settle();

        world.Put(GroupPods("two", 0, size: 4, workers: 0)).After(TimeSpan.FromHours(1));

        Assert.Empty(world.Evictions);
    }

    [Fact]
    public void Room_for_executors_is_held_in_the_pool_that_their_driver_selects()
    {
        var pool = Labels.None.With(Node.HostnameLabel, "a");
        ClusterObject InPool(ClusterObject item) =>
            item is Pod pod ? pod with { Constraints = new() { Nodes = new() { Selector = pool } } } : item;

        var world = OneNode(6).Put(Make.Node("other", 64)).Put(Spark("one").Concat(Spark("two")).Select(InPool)).Settle();

        Assert.Equal(1, world.Bound("one") + world.Bound("two"));
    }

    [Fact]
    public void A_role_that_depends_on_another_starts_whole_in_the_held_room()
    {
        var workers = JobSetPods("one", "workers", 3);
        var world = OneNode(4).Put(Staged("one", "Ready", workers: 3)).Settle().Put(Filler).Put(workers[..2]).Settle();
        Assert.Equal((1, 0), (world.Bound("one"), world.Bound("filler")));

        Assert.Equal(4, world.Put(workers[2]).Settle().Bound("one"));
    }

    [Fact]
    public void A_stage_takes_over_the_room_of_the_one_that_completes_before_it()
    {
        var world = OneNode(4).Put(Staged("one", "Complete", workers: 4)).Settle().Put(Filler).Settle();
        Assert.Equal(1, world.Bound("one-first"));

        world.Complete("one-first").Settle().Put(JobSetPods("one", "workers", 4)).Settle();

        Assert.Equal((4, 0), (world.Bound("one-workers"), world.Bound("filler")));
    }

    [Fact]
    public void A_pod_group_that_counts_a_late_launcher_does_not_wait_for_it()
    {
        var spec =
            $"launcherCreationPolicy: WaitForWorkersReady, mpiReplicaSpecs: {{Launcher: {{template: {Template}}}, Worker: {{replicas: 3}}}}";
        var world = OneNode(4)
            .Put(Workload<MPIJob>("mpi", spec), Workload<VolcanoPodGroup>("mpi", "minMember: 4, minResources: {cpu: 4}"))
            .Put(Pods("mpi", 3, "MPIJob/mpi", "training.kubeflow.org/job-role: worker", "scheduling.k8s.io/group-name: mpi"))
            .Settle()
            .Put(Filler)
            .Settle();

        Assert.Equal((3, 0), (world.Bound("mpi"), world.Bound("filler")));
    }

    [Theory]
    [InlineData(2, 0)]
    [InlineData(3, 1)]
    public void A_leader_starts_only_with_room_for_its_workers_even_if_its_set_cannot_be_read(int cpu, int bound) =>
        Assert.Equal(bound, OneNode(cpu).Put(GroupPods("llm", 0, size: 3, workers: 0)).Settle().Bound("llm"));

    [Fact]
    public void An_ordered_stateful_set_grows_pod_by_pod_into_held_room()
    {
        var pods = Pods("db", 3, "StatefulSet/db");
        var world = OneNode(3).Put(Workload<StatefulSet>("db", "replicas: 3", "espp.dev/gang: 'true'"), pods[0]).Settle().Put(Filler);

        world.Settle().Put(pods[1]).Settle().Put(pods[2]).Settle();

        Assert.Equal((3, 0), (world.Bound("db"), world.Bound("filler")));
    }

    private static ClusterObject[] Spark(string name) =>
        [Workload<VolcanoPodGroup>(name, "minMember: 1, minResources: {cpu: 4}"), .. VolcanoPods(name, "driver", 1)];

    /// <summary>A JobSet with the pod of its first role, on whose status its workers depend.</summary>
    private static ClusterObject[] Staged(string name, string status, int workers, string annotations = "")
    {
        var later = ReplicatedJob("workers", workers, $"dependsOn: [{{name: first, status: {status}}}]");
        return
        [
            Workload<JobSet>(name, $"replicatedJobs: [{ReplicatedJob("first", 1)}, {later}]", annotations),
            .. JobSetPods(name, "first", 1),
        ];
    }
}
