using Espp.Placement.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Gangs.Workloads;

namespace Espp.Placement.Tests.Gangs;

public class PriorityOrderTests
{
    [Fact]
    public void At_one_price_the_higher_priority_gets_free_room_though_the_other_is_larger_and_older()
    {
        var older = Prioritized("low", 0, cpu: 4) with { CreatedAt = World.Start - TimeSpan.FromHours(2) };

        Assert.Equal(["bind high-0 a"], OneNode(4).Put(older, Prioritized("high", 10, cpu: 1)).Settle().History);
    }

    [Fact]
    public void A_higher_price_beats_a_higher_priority()
    {
        var world = OneNode(2)
            .Put(Prioritized("dear-high", 5, "gold"), Prioritized("dear-low", 0, "gold"), Prioritized("cheap", 99, "silver"));

        Assert.Equal(0, world.Settle().Bound("cheap"));
    }

    [Fact]
    public void Priority_alone_evicts_nobody() =>
        Assert.Empty(OneNode(1).Put(Prioritized("low", 0)).Settle().Put(Prioritized("high", 10)).Settle().Evictions);

    [Theory]
    [InlineData(10, 0)]
    [InlineData(0, 1)]
    public void A_larger_set_does_not_evict_one_of_its_price_that_has_a_higher_priority(int running, int evictions)
    {
        var world = OneNode(4).Put(Prioritized("small", running)).Settle();

        Assert.Equal(evictions, world.Put(Prioritized("large", 0, cpu: 4)).Settle().Evictions.Count());
    }

    [Theory]
    [InlineData("first", "second")]
    [InlineData("second", "first")]
    public void The_victim_is_the_one_of_lower_priority(string low, string high)
    {
        var world = OneNode(2).Put(Prioritized(low, 0, "silver"), Prioritized(high, 10, "silver")).Settle();

        Assert.Equal([$"evict {low}-0 a"], world.Put(Prioritized("dear", 0, "gold")).Settle().Evictions);
    }

    [Theory]
    [InlineData(null, "urgent", "fast")]
    [InlineData(null, "routine", "built-in")]
    [InlineData("silver", "urgent", "silver")]
    public void A_priority_class_picks_the_class_of_a_set_that_names_none(string? named, string priorityClass, string expected)
    {
        var fast = Make.Class("fast", 9).With(spec => spec with { PriorityClassNames = ["urgent"] });
        var world = OneNode(1).Put(fast, Prioritized("pod", 0, named) with { PriorityClassName = priorityClass });

        Assert.Equal(expected, world.Set("pod-0").Class.Name);
    }

    [Fact]
    public void A_service_gets_that_class_before_it_has_pods()
    {
        var fast = Make.Class("fast", 9).With(spec => spec with { PriorityClassNames = ["urgent"] });
        var service = Make.Service("shop", "", 1, 1).WithTemplate("spec: {priorityClassName: urgent, containers: [{name: main}]}");

        Assert.Equal("fast", OneNode(1).Put(fast, service).Set("shop").Class.Name);
    }

    [Fact]
    public void A_pod_group_s_priority_class_counts_before_its_pods()
    {
        var world = OneNode(1)
            .Put([Workload<VolcanoPodGroup>("ps", "priorityClassName: urgent"), .. VolcanoPods("ps", "worker", 1), Prioritized("other", 5)])
            .Put(new PriorityClass { Key = ObjectKey.ClusterScoped("urgent"), Value = 10 });

        Assert.Equal(["bind ps a"], world.Settle().History);
    }

    [Fact]
    public void A_system_critical_pod_gets_room_whatever_it_pays()
    {
        var world = OneNode(4).Put(Prioritized("dear", 0, "platinum", cpu: 4)).Settle();

        world.Put(Prioritized("agent", 2_000_001_000, cpu: 0.1) with { IsCritical = true }).Settle();

        Assert.Equal((1, 0), (world.Bound("agent"), world.Bound("dear")));
    }

    [Fact]
    public void A_daemon_is_bound_to_a_node_that_is_not_ready_or_costs_more_than_it_pays()
    {
        var world = OneNode(1).Put(Make.Node("a", 2) with { Ready = false, OpeningCost = 100 });

        world.Put([.. Pods("network", 1, "DaemonSet/network"), .. Pods("web", 1, "ReplicaSet/web")]).Settle();

        Assert.Equal(["bind network-0 a"], world.History);
    }

    private static Pod Prioritized(string name, int priority, string? className = null, double cpu = 1) =>
        Pods(name, 1, $"ReplicaSet/{name}", annotations: className is null ? "" : $"espp.dev/service-class: {className}", cpu: cpu)[0] with
        {
            Priority = priority,
        };
}
