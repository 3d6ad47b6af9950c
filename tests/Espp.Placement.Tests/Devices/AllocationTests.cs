using Espp.Placement.Objects;
using Espp.Placement.Reporting;
using Espp.Placement.Tests.Gangs;
using Espp.Placement.Tests.Support;
using Espp.Placement.Value;
using static Espp.Placement.Tests.Devices.Gpus;

namespace Espp.Placement.Tests.Devices;

public class AllocationTests
{
    private const string Shareable = "allowMultipleAllocations: true, capacity: {memory: {value: 80Gi}}";

    [Fact]
    public void A_gang_gets_all_its_devices_or_none()
    {
        var world = WithNodes(Slice("a", 4), Slice("b", 3)).Put(Gang("fits", "dear", 3, Exactly("count: 2"))).Settle();

        world.Put(Gang("waits", "cheap", 2, Exactly("count: 1"))).Settle();

        Assert.Equal("a/d0 a/d1 a/d2 a/d3 b/d0 b/d1", world.DevicesOf("fits"));
        Assert.All(world.Set("waits").Pending, pod => Assert.Null(pod.Devices!.Claims[0].Allocation));
        Assert.Equal(240, Valuation.Revenue(world.Set("fits")));
    }

    [Fact]
    public void A_dearer_gang_takes_the_devices_of_the_cheapest_sufficient_victim()
    {
        var world = WithNodes(Slice("a", 4))
            .Put(Gang("small", "cheap", 1, Exactly("count: 1")))
            .Put(Gang("large", "cheap", 1, Exactly("count: 3")))
            .Settle();
        var freed = world.DevicesOf("small");

        world.Put(Gang("urgent", "dear", 1, Exactly("count: 1"))).Settle();

        Assert.Equal(["evict small a"], world.Evictions);
        Assert.Equal(freed, world.DevicesOf("urgent"));
    }

    [Fact]
    public void On_a_mixed_node_the_victim_is_the_one_that_holds_the_wanted_model()
    {
        var world = WithNodes(Slice("a", Model("h100"), Model("h100"), Model("t4"), Model("t4")));
        world.Put(Gang("on-h100", "cheap", 1, Exactly("count: 2"))).Settle().Put(Gang("on-t4", "cheap", 1, Exactly("count: 1"))).Settle();

        world.Put(Gang("urgent", "dear", 1, Exactly(OfModel("h100")))).Settle();

        Assert.Equal(["evict on-h100 a"], world.Evictions);
        Assert.Equal("a/d0", world.DevicesOf("urgent"));
    }

    [Fact]
    public void A_pod_is_moved_to_free_a_whole_node_of_devices()
    {
        var world = WithNodes(Slice("a", 2))
            .Put(Gang("small", "dear", 1, Exactly("count: 1")))
            .Settle()
            .Put(Make.Node("b", 64), Slice("b", 1));

        world.Put(Gang("large", "cheap", 1, Exactly("count: 2"))).Settle();

        Assert.Equal(("b/d0", "a/d0 a/d1"), (world.DevicesOf("small"), world.DevicesOf("large")));
    }

    [Theory]
    [InlineData("count: 2", "constraints: [{matchAttribute: gpu.example.com/numa}]", "a/d1 a/d2")]
    [InlineData("count: 3", "constraints: [{matchAttribute: gpu.example.com/numa}]", "")]
    [InlineData("allocationMode: All", "", "")]
    [InlineData("allocationMode: All, tolerations: [{key: hot, operator: Exists}]", "", "a/d0 a/d1 a/d2 a/d3")]
    public void Constraints_taints_and_all_are_honoured(string request, string constraints, string expected)
    {
        var slice = Slice("a", Model("x", 0), Model("x", 1), Model("x", 1), $"{Model("x", 1)}, taints: [{{key: hot, effect: NoSchedule}}]");

        Assert.Equal(
            expected,
            WithNodes(slice).Put(Gang("job", "cheap", 1, $"{Exactly(request)}, {constraints}")).Settle().DevicesOf("job")
        );
    }

    [Fact]
    public void The_first_available_alternative_is_preferred_across_nodes()
    {
        var alternatives =
            $"requests: [{{name: gpu, firstAvailable: [{{name: big, deviceClassName: {Driver}, {OfModel("h100")}}}, {{name: small, deviceClassName: {Driver}, count: 2}}]}}]";
        var world = WithNodes(Slice("a", 2, Model("t4")), Slice("b", 1, Model("h100")));

        world.Put(Gang("first", "cheap", 1, alternatives)).Settle().Put(Gang("second", "cheap", 1, alternatives)).Settle();

        Assert.Equal(("b/d0", "a/d0 a/d1"), (world.DevicesOf("first"), world.DevicesOf("second")));
        Assert.Equal(20, Valuation.Revenue(world.Set("second")));
    }

    [Fact]
    public void Pods_that_share_a_claim_share_its_node_and_pay_for_it_once()
    {
        var claim = new ResourceClaim { Key = Make.Key("shared"), Spec = Template("shared", Exactly("count: 1")).Spec };
        var sharing = Using("pair", "cheap", 3, "resourceClaims: [{name: gpu, resourceClaimName: shared}], containers: [{name: main}]");

        var world = WithNodes(Slice("a", 1), Slice("b", 1)).Put(claim, sharing).Settle();

        Assert.Single(world.Set("pair").BoundNodes.Distinct());
        Assert.Equal((3, 10), (world.Cluster.Find<ResourceClaim>(claim.Key)!.ReservedFor.Count, Valuation.Revenue(world.Set("pair"))));
    }

    [Fact]
    public void Shares_of_a_device_add_up_to_it_and_are_priced_by_their_part()
    {
        var world = WithNodes(Slice("a", Shareable))
            .Put(Gang("three", "cheap", 3, Exactly("capacity: {requests: {memory: 20Gi}}")))
            .Settle();

        world.Put(Gang("half", "cheap", 1, Exactly("capacity: {requests: {memory: 40Gi}}"))).Settle();

        Assert.Equal(("a/d0 a/d0 a/d0", ""), (world.DevicesOf("three"), world.DevicesOf("half")));
        Assert.Equal(7.5, Valuation.Revenue(world.Set("three")));
    }

    [Fact]
    public void Partitions_compete_for_counters_and_give_way_to_a_dearer_whole()
    {
        static string Partition(string model, int memory) =>
            $"{Model(model)}, consumesCounters: [{{counterSet: gpu, counters: {{memory: {{value: {memory}}}}}}}]";
        var slice = Slice("a", Partition("whole", 80), Partition("half", 40), Partition("half", 40)) with
        {
            Counters = [new("gpu", "memory", 80)],
        };
        var world = WithNodes(slice)
            .Put(Gang("halves", "cheap", 2, Exactly(OfModel("half"))))
            .Put(Gang("equal", "cheap", 1, Exactly(OfModel("whole"))))
            .Settle();
        Assert.Equal(("a/d1 a/d2", ""), (world.DevicesOf("halves"), world.DevicesOf("equal")));

        world.Put(Gang("whole", "dear", 1, Exactly(OfModel("whole")))).Settle();

        Assert.Equal(("", "a/d0"), (world.DevicesOf("halves"), world.DevicesOf("whole")));
    }

    [Fact]
    public void A_partition_that_is_refused_consumes_no_counter()
    {
        const string Whole = "consumesCounters: [{counterSet: gpu, counters: {memory: {value: 80}}}]";
        var slice = Slice("a", $"{Whole}, taints: [{{key: hot, effect: NoSchedule}}]", Whole) with
        {
            Counters = [new("gpu", "memory", 80)],
        };

        Assert.Equal("a/d1", WithNodes(slice).Put(Gang("job", "cheap", 1, Exactly("count: 1"))).Settle().DevicesOf("job"));
    }

    [Fact]
    public void An_extended_resource_is_served_by_a_plugin_or_else_by_its_class()
    {
        var plugin = Make.Node("plugin", 64);
        var world = WithNodes(Slice("a", 2))
            .Put(
                Class(more: "extendedResourceName: example.com/gpu"),
                plugin with
                {
                    Allocatable = plugin.Allocatable + new Resources([new("example.com/gpu", 2)]),
                }
            );

        world.Put(Using("job", "cheap", 2, "containers: [{name: main, resources: {limits: {example.com/gpu: 2}}}]")).Settle();
        world.Put(Gang("claims", "cheap", 1, Exactly("count: 1"))).Settle();

        Assert.Equal(("a plugin", "a/d0 a/d1", ""), (world.NodesOf("job"), world.DevicesOf("job"), world.DevicesOf("claims")));
        Assert.Equal(40, Valuation.Revenue(world.Set("job")));
    }

    [Fact]
    public void Devices_count_against_a_queue_at_the_most_that_a_claim_may_take()
    {
        var queue = Queues.Teams.Queue("default");
        var world = WithNodes(Slice("a", 2), Slice("b", 4)).Put(queue with { Spec = queue.Spec with { Limit = new([new(Driver, 3000)]) } });

        world.Put(Gang("all", "dear", 1, Exactly("allocationMode: All"))).Put(Gang("three", "cheap", 3, Exactly("count: 1"))).Settle();

        Assert.Equal((Wait.QueueLimit, 3), (world.WaitOf("all")!.Reason, world.Set("three").BoundCount));
    }

    [Theory]
    [InlineData(
        "selectors: [{cel: {expression: 'device.attributes[\"x\"].y'}}]",
        "ResourceClaim",
        "a selector in request gpu of its resource claim fails: no such key: y"
    )]
    [InlineData("adminAccess: true", "NeedsKubeScheduler", "uses adminAccess")]
    [InlineData("count: 2, selectors: [{cel: {expression: 'false'}}]", "InsufficientRoom", "devices for its claims")]
    public void A_bad_claim_is_named_and_holds_only_its_own_set(string request, string reason, string message)
    {
        var world = WithNodes(Slice("a", 4))
            .Put(Gang("bad", "dear", 1, Exactly(request)))
            .Put(Gang("good", "cheap", 1, Exactly("count: 1")))
            .Settle();

        Assert.Equal((reason, "a/d0"), (world.WaitOf("bad")!.Reason, world.DevicesOf("good")));
        Assert.Contains(message, world.WaitOf("bad")!.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void Only_a_complete_pool_of_the_newest_generation_serves()
    {
        var newer = Slice("a", 1) with { Key = ObjectKey.ClusterScoped("newer"), Generation = 2, SliceCount = 2 };
        var world = WithNodes(Slice("a", 4), newer).Put(Gang("job", "cheap", 1, Exactly("count: 1"))).Settle();
        Assert.Equal("", world.DevicesOf("job"));

        world.Put(newer with { Key = ObjectKey.ClusterScoped("rest"), Devices = [] }).Settle();

        Assert.Equal("a/d0", world.DevicesOf("job"));
    }

    [Fact]
    public void Devices_that_belong_to_no_one_node_are_refused_by_name()
    {
        var world = WithNodes(Slice("a", 1), Slice("fabric", 1) with { NodeName = null })
            .Put(Gang("job", "cheap", 1, Exactly("count: 1")))
            .Settle();

        Assert.Contains("ResourceSlice fabric, which do not belong to one node", world.WaitOf("job")!.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void An_allocation_with_no_pod_keeps_its_device()
    {
        var held = new Allocation([new("gpu", new(new(Driver, "a"), "d0"), null)], null);
        var world = WithNodes(Slice("a", 2)).Put(new ResourceClaim { Key = Make.Key("theirs"), Allocation = held });

        Assert.Equal("a/d1", world.Put(Gang("job", "dear", 1, Exactly("count: 1"))).Settle().DevicesOf("job"));
    }

    [Fact]
    public void Devices_are_held_for_late_pods()
    {
        var worker =
            "{spec: {schedulerName: espp, resourceClaims: [{name: gpu, resourceClaimTemplateName: one}], containers: [{name: main}]}}";
        var jobs =
            $"replicatedJobs: [{Workloads.ReplicatedJob("lead", 1)}, {{name: work, dependsOn: [{{name: lead, status: Ready}}], template: {{spec: {{parallelism: 2, template: {worker}}}}}}}]";
        var world = WithNodes(Slice("a", 3)).Put(Template("one", Exactly("count: 1")));

        world
            .Put(
                [
                    Workloads.Workload<JobSet>("x", jobs),
                    Workloads.Workload<JobSet>("y", jobs),
                    .. Workloads.JobSetPods("x", "lead", 1),
                    .. Workloads.JobSetPods("y", "lead", 1),
                ]
            )
            .Settle();

        Assert.Equal(1, world.Bound(""));
    }
}
