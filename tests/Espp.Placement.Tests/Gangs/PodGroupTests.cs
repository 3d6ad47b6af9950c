using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Reporting;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Gangs.Workloads;

namespace Espp.Placement.Tests.Gangs;

public class PodGroupTests
{
    private const string InGroup = "scheduling.k8s.io/group-name: waves";

    [Theory]
    [InlineData(3, 1, 2)]
    [InlineData(2, 0, 0)]
    public void Each_task_gets_its_minimum(int cpu, int servers, int workers)
    {
        var group = Workload<VolcanoPodGroup>("ps", "minMember: 3, minTaskMember: {server: 1, a-worker: 1}");
        var world = OneNode(cpu).Put([group, .. VolcanoPods("ps", "a-worker", 4), .. VolcanoPods("ps", "server", 1)]).Settle();

        Assert.Equal((servers, workers), (world.Bound("ps-server"), world.Bound("ps-a-worker")));
    }

    [Fact]
    public void Task_minimums_above_the_group_s_are_ignored_as_in_volcano()
    {
        var group = Workload<VolcanoPodGroup>("ps", "minMember: 2, minTaskMember: {worker: 4}");

        Assert.Equal(2, OneNode(2).Put([group, .. VolcanoPods("ps", "worker", 4)]).Settle().Bound("ps"));
    }

    [Theory]
    [InlineData(2, 0)]
    [InlineData(3, 3)]
    public void Min_resources_raises_the_minimum_among_pods_that_exist(int cpu, int bound)
    {
        var group = Workload<VolcanoPodGroup>(
            "ps",
            "minMember: 1, minResources: {requests.cpu: 3, limits.cpu: 99, count/pods: 99, pods: 999}"
        );

        Assert.Equal(bound, OneNode(cpu).Put([group, .. VolcanoPods("ps", "worker", 4)]).Settle().Bound("ps"));
    }

    [Theory]
    [InlineData(8, 4)]
    [InlineData(6, 2)]
    public void A_job_s_second_wave_starts_together_and_its_last_may_be_short(int completions, int wave)
    {
        var pods = Pods("waves", completions, "Job/waves", annotations: InGroup);
        var world = OneNode(4).Put([Workload<VolcanoPodGroup>("waves", "minMember: 4"), Make.Job("waves", 4), .. pods[..4]]).Settle();

        world.Complete("waves").Put(Make.Job("waves", wave)).Put(pods[4..^1]).Settle();
        Assert.Equal(0, world.Bound("waves"));

        world.Put(Make.Node("a", wave - 1), pods[^1]).Settle();
        Assert.Equal(0, world.Bound("waves"));

        Assert.Equal(wave, world.Put(Make.Node("a", wave)).Settle().Bound("waves"));
    }

    [Theory]
    [InlineData("networkTopology: {mode: hard}", "spec.networkTopology")]
    [InlineData("subGroupPolicy: [{name: rack}]", "spec.subGroupPolicy")]
    [InlineData("queue: capped", "spec.queue names Queue capped, whose spec.capability")]
    public void A_field_that_is_not_honoured_is_refused_by_name(string spec, string field)
    {
        var world = OneNode(4)
            .Put([Workload<VolcanoPodGroup>("ps", spec), .. VolcanoPods("ps", "worker", 1)])
            .Put(Workload<VolcanoQueue>("capped", "capability: {cpu: 1}"))
            .Settle();

        Assert.Equal((0, $"PodGroup ps: {field} is not supported"), (world.Bound("ps"), world.WaitOf("ps")?.Message));
    }

    [Fact]
    public void A_native_group_stays_in_one_domain_of_its_topology()
    {
        var group = Workload<KubernetesPodGroup>(
            "near",
            "schedulingPolicy: {gang: {minCount: 2}}, schedulingConstraints: {topology: [{key: rack}]}"
        );
        var pods = Pods("near", 2, "Run/near").Select(pod => pod with { Group = new(GroupApi.Kubernetes, "near") });
        Node InRack(string name, string rack) => Make.Node(name, 1) with { Labels = Labels.None.With("rack", rack) };
        var world = OneNode(1).Put([InRack("a", "1"), InRack("b", "2"), group, .. pods]).Settle();
        Assert.Equal(0, world.Bound("near"));

        Assert.Equal("b c", world.Put(InRack("c", "2")).Settle().NodesOf("near"));
    }

    [Theory]
    [InlineData("", "", null, null)]
    [InlineData("espp.dev/service-class: gold", "", null, "Inqueue")]
    [InlineData("", "volcano", null, "Inqueue")]
    [InlineData("", "", "espp", "Inqueue")]
    [InlineData("", "volcano", "another", null)]
    public void A_group_without_pods_is_enqueued_only_if_it_is_ours(string annotations, string alias, string? jobScheduler, string? phase)
    {
        var group = Workload<VolcanoPodGroup>("ps", "minResources: {cpu: 2}", annotations) with
        {
            Controller = new("Job", "ps", "", IsBatch: false),
        };
        var world = new World(new() { SchedulerNames = [alias] }).Put(Make.Node("a", 4), group);
        if (jobScheduler is not null)
        {
            world.Put(Workload<VolcanoJob>("ps", $"schedulerName: {jobScheduler}, tasks: [{{replicas: 1, template: {{spec: {{}}}}}}]"));
        }

        Assert.Equal(phase, Status(world, group)?.Phase);
    }

    [Fact]
    public void A_group_whose_pods_name_another_scheduler_is_never_written()
    {
        var group = Workload<VolcanoPodGroup>("ps", "", "espp.dev/service-class: gold");

        Assert.Null(Status(OneNode(4).Put(group, VolcanoPods("ps", "worker", 1)[0] with { SchedulerName = "volcano" }), group));
    }

    [Fact]
    public void A_group_larger_than_the_cluster_stays_pending_and_says_why()
    {
        var group = Workload<VolcanoPodGroup>("ps", "minResources: {cpu: 5}", "espp.dev/service-class: gold");

        var status = Status(OneNode(4).Put(group), group);

        Assert.Equal(("Pending", "spec.minResources asks for more cpu than all nodes have"), (status?.Phase, status?.Message));
    }

    [Fact]
    public void A_volcano_group_runs_and_completes_and_a_right_status_is_not_written_again()
    {
        var group = Workload<VolcanoPodGroup>("ps", "minMember: 2");
        var world = OneNode(4).Put([group, .. VolcanoPods("ps", "worker", 2)]).Settle();
        var running = Status(world, group)!;
        Assert.Equal(new() { Phase = "Running", Running = 2, IsScheduled = true }, running);
        Assert.Null(Status(world, group with { Status = running }));

        Assert.Equal(new() { Phase = "Completed", Succeeded = 2 }, Status(world.Complete("ps"), group));
    }

    private static GroupStatus? Status(World world, PodGroup group) =>
        new GroupReport(world.Context, new Dictionary<SetKey, Wait>()).Change(group);
}
