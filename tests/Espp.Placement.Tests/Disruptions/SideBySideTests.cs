using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Disruptions;

public class SideBySideTests
{
    [Fact]
    public void A_slow_victim_delays_no_later_preemption()
    {
        var world = Full(new()).Put(Service("first", "platinum", 1, 4)).RunWithSlowVictims();
        var slow = world.Cluster.All<Pod>().Single(pod => pod.IsTerminating);

        world.Put(Service("second", "platinum", 1, 4)).RunWithSlowVictims();
        world.Remove(world.Cluster.All<Pod>().Single(pod => pod.IsTerminating && pod.Uid != slow.Uid));
        world.RunWithSlowVictims();

        Assert.Equal((0, 1), (world.Set("first").BoundCount, world.Set("second").BoundCount));
        Assert.Equal(2, world.Evictions.Count());
    }

    [Fact]
    public void A_set_whose_victim_is_slow_claims_no_second_one() =>
        Assert.Single(Full(new()).Put(Service("new", "platinum", 1, 4)).RunWithSlowVictims().Evictions);

    [Theory]
    [InlineData(1, "a")]
    [InlineData(2, "")]
    public void A_bind_into_free_room_gives_way_to_a_preemption_if_a_foreign_pod_leaves_room_for_one(int foreignCpu, string fillerNodes)
    {
        var world = new World().Put(Node("a", 7), Node("b", 4)).Running(Service("old", "silver", 2, 4), "a", "b");
        world.Put(Service("new", "platinum", 2, 4)).RunWithSlowVictims();
        world.Remove(world.Cluster.All<Pod>().Single(pod => pod.NodeName == "a"));
        world.Put(Service("filler", "silver", 1, 2)).Step();
        world.Step();
        Assert.Equal([PlanPurpose.Optimize, PlanPurpose.Place], world.Context.Plans.Select(plan => plan.Spec.Purpose));

        world.Put(DeploymentPod("other", 0, foreignCpu, "a") with { SchedulerName = "default-scheduler" }).Step();

        Assert.Equal(fillerNodes, world.NodesOf("filler"));
        Assert.Equal("a b", world.Settle().NodesOf("new"));
        Assert.Equal(2, world.Evictions.Count());
    }

    [Fact]
    public void Unrelated_decisions_get_plans_of_their_own()
    {
        var world = Full(new()).Put(Service("first", "platinum", 1, 4), Service("second", "platinum", 1, 4));
        world.Step();

        Assert.Equal([2, 2], world.Optimize().Plans.Select(plan => plan.Actions.Count));
    }

    [Fact]
    public void Decisions_that_share_a_node_share_a_plan()
    {
        var world = new World().Put(Node("a", 4)).Running(Service("x", "silver", 1, 2), "a").Running(Service("y", "silver", 1, 2), "a");
        world.Put(Service("first", "platinum", 1, 2), Service("second", "platinum", 1, 2)).Step();

        Assert.Equal("evict 2 pods, place 2 sets", Assert.Single(world.Optimize().Plans).Summary);
    }

    [Fact]
    public void Later_plans_get_only_what_the_running_ones_leave_of_the_cap()
    {
        var world = Full(new() { MaxDisruptions = 2 });
        foreach (var index in Enumerable.Range(0, 3))
        {
            world.Put(Service($"new{index}", "platinum", 1, 4)).RunWithSlowVictims();
        }

        Assert.Equal(2, world.Evictions.Count());
        Assert.Equal(3, world.Settle().Evictions.Count());
    }

    [Fact]
    public void Plans_share_a_disruption_budget()
    {
        var world = Full(new()).Put(Budget("shared", 1, "old0", "old1", "old2"));
        world.Put(Service("first", "platinum", 1, 4), Service("second", "platinum", 1, 4)).Step();

        Assert.Single(world.Optimize().Plans);
        Assert.Empty(world.Optimize().Plans);
    }

    [Fact]
    public void A_plan_that_awaits_approval_delays_no_other()
    {
        var world = Full(new() { RequireApproval = true }).Put(Service("first", "platinum", 1, 4)).RunWithSlowVictims();

        world.Put(Service("second", "platinum", 1, 4)).RunWithSlowVictims();

        Assert.Equal([PlanPhase.AwaitingApproval, PlanPhase.AwaitingApproval], world.Context.Plans.Select(plan => plan.Phase));
        Assert.Distinct(world.Context.Plans.Select(plan => plan.Spec.Actions[0].Node));
    }

    /// <summary>Three nodes, each filled by a silver set.</summary>
    private static World Full(PlacementPolicy policy)
    {
        var world = new World(policy);
        foreach (var index in Enumerable.Range(0, 3))
        {
            world.Put(Node($"n{index}", 4)).Running(Service($"old{index}", "silver", 1, 4), $"n{index}");
        }

        return world;
    }
}
