using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Disruptions;

public class ReleaseTests
{
    private static readonly TimeSpan Hour = TimeSpan.FromHours(1);

    private readonly World world = new World().Put(Node("a", 4), Node("b", 4), Class("tin", 0.001), Class("free", 0));

    private TimeSpan Deadline => world.Policy.RepairDeadline;

    [Fact]
    public void A_partial_set_runs_on_while_nobody_wants_its_room()
    {
        Broken("gold").After(Hour);

        Assert.Equal("a b", world.NodesOf("shop"));
        Assert.Empty(world.History);
    }

    [Theory]
    [InlineData("tin")]
    [InlineData("free")]
    [InlineData("silver")]
    public void After_the_deadline_any_waiting_set_takes_the_room(string className)
    {
        Broken("platinum").Put(Service("new", className, 1, 4)).After(Deadline - TimeSpan.FromSeconds(1));
        Assert.Empty(world.History);

        world.After(TimeSpan.FromSeconds(1));

        Assert.Equal((0, 1), (world.Set("shop").BoundCount, world.Set("new").BoundCount));
        Assert.Equal(PlanPurpose.Release, Assert.Single(world.Cluster.All<PlacementPlan>()).Spec.Purpose);
    }

    [Fact]
    public void A_set_that_would_not_fit_anyway_releases_nothing() =>
        Assert.Empty(Broken("silver").Put(Service("huge", "platinum", 1, 5)).After(Hour).History);

    [Fact]
    public void A_set_that_fits_in_free_room_releases_nothing()
    {
        Broken("silver").Put(Node("small", 2)).After(Hour);

        Assert.Equal(["bind new small"], world.Put(Service("new", "platinum", 1, 2)).Settle().History);
    }

    [Fact]
    public void Of_two_partial_sets_only_the_one_in_the_way_goes()
    {
        world.Put(Node("d", 2), Node("gone", 2)).Running(Service("other", "silver", 2, 2), "d", "gone").Settle().Remove(Node("gone", 2));
        Broken("gold").Put(Service("new", "tin", 1, 4)).After(Hour);

        Assert.Equal(["evict shop a", "evict shop b"], world.Evictions.Order());
    }

    [Fact]
    public void A_partial_set_goes_before_a_whole_one_however_cheap()
    {
        world.Put(Node("d", 4)).Running(Service("whole", "tin", 1, 4).With(new PlacementSpec { Migration = MigrationPolicy.Never }), "d");
        world.Put(Node("c", 5), Node("e", 5)).Running(Service("shop", "gold", 2, 5), "c", "e").Settle();
        world.Remove(Node("a", 4));
        world.Remove(Node("b", 4));
        world.Remove(Node("e", 5));

        world.After(Hour).Put(Service("new", "platinum", 1, 4)).Settle();

        Assert.Equal(["evict shop c", "bind new c"], world.History);
    }

    [Fact]
    public void A_class_that_is_not_preemptible_protects_only_whole_sets()
    {
        world.Put(Class("safe", 9).With(spec => spec with { Preemptible = false }));

        Assert.Equal(1, Broken("safe").Put(Service("new", "tin", 1, 4)).After(Deadline).Set("new").BoundCount);
    }

    [Fact]
    public void A_node_to_switch_off_is_a_beneficiary()
    {
        Broken("platinum").Put(Node("a", 4) with { OpeningCost = 0.01 }).Settle();
        Assert.Empty(world.History);

        Assert.Equal(["evict shop a", "evict shop b"], world.After(Deadline).History.Order());
    }

    [Theory]
    [InlineData(1, 0)]
    [InlineData(2, 2)]
    public void A_set_beyond_repair_is_released_whole_or_not_at_all(int budget, int evictions)
    {
        Broken("gold").Put(Budget("shop", budget, "shop"), Service("new", "tin", 1, 4));

        Assert.Equal(evictions, world.After(Deadline).Evictions.Count());
    }

    [Fact]
    public void A_protected_pod_prevents_the_release_and_the_status_says_so()
    {
        var pod = Broken("gold").Set("shop").Bound.First();
        world.Put(pod with { DoNotEvict = true }, Service("new", "tin", 1, 4)).After(Deadline);

        Assert.Empty(world.History);
        Assert.Contains($"cannot be released, as pod {pod.Name} is marked do-not-evict", world.WaitOf("shop")!.Message);
    }

    [Fact]
    public void A_set_that_is_repaired_before_the_plan_starts_is_spared()
    {
        Broken("gold").After(Deadline).Put(Service("new", "tin", 1, 4)).Step();
        Assert.Single(world.Optimize().Plans);

        world.Put(Node("c", 4), world.Set("shop").Pending.Single().RunningOn("c", world.Now)).Settle();

        Assert.Empty(world.Evictions);
    }

    [Fact]
    public void A_half_bound_scale_up_loses_only_its_own_pods_and_only_for_someone()
    {
        world.Put(Node("c", 4), Service("shop", "gold", 1, 4)).Settle();
        world.Put(Service("shop", "gold", 3, 4));
        var first = world.Set("shop").Bound.Single();
        while (world.Set("shop").BoundCount < 2)
        {
            world.Step(mostBinds: 1);
        }

        world.Remove(world.Cluster.Nodes.Values.Single(load => !load.Pods.Any()).Node);
        world.Restart();
        Assert.Empty(world.After(Hour).After(Hour).Evictions);

        world.Put(Service("new", "tin", 1, 4)).Settle();

        Assert.Equal(first.Uid, Assert.Single(world.Set("shop").Bound).Uid);
        Assert.Equal(1, world.Set("new").BoundCount);
    }

    [Fact]
    public void Repairs_that_keep_failing_do_not_put_off_the_release()
    {
        world.BrokenNode = "b";
        world.Put(Service("shop", "gold", 2, 4));
        for (var second = 0; second < 70; second++)
        {
            world.Step();
            world.Now += TimeSpan.FromSeconds(1);
        }

        Assert.Equal(["bind shop a"], world.History);

        world.Put(Node("a", 6), Service("new", "tin", 1, 6));
        for (var second = 0; second < 10 && world.Set("new").IsEmpty; second++)
        {
            world.Step();
            world.Optimize();
            world.EndTerminatingPods();
            world.Now += TimeSpan.FromSeconds(1);
        }

        Assert.Equal(["bind shop a", "evict shop a", "bind new a"], world.History);
    }

    [Fact]
    public void A_Deployment_that_keeps_fewer_pods_than_its_service_names_is_not_released()
    {
        world.Put(SelectorService("web", "silver", 2), DeploymentPod("web", 0, 4, "a"), Service("new", "tin", 2, 4)).After(Hour);

        Assert.Equal("WaitingForPods", world.WaitOf("web")!.Reason);
        Assert.Empty(world.History);
    }

    [Fact]
    public void A_set_stuck_in_its_own_rollout_is_never_released()
    {
        world.Put(SelectorService("web", "silver", 2), DeploymentPod("web", 0, 4, "a"), DeploymentPod("web", 1, 5, revision: "2"));

        Assert.Empty(world.Put(Service("new", "tin", 2, 4)).After(Hour).History);
    }

    [Fact]
    public void A_set_stuck_in_its_own_rollout_holds_free_room_only_until_the_deadline()
    {
        Pod[] successors = [DeploymentPod("web", 1, 4, revision: "2"), DeploymentPod("web", 2, 4, revision: "2")];
        world.Put([SelectorService("web", "silver", 3), DeploymentPod("web", 0, 4, "a"), .. successors]).Settle();

        Assert.Empty(world.Put(Service("new", "tin", 1, 4)).Settle().History);
        Assert.Equal(["bind new b"], world.After(Hour).History);
    }

    /// <summary>A set of three on a and b, whose third node is gone.</summary>
    private World Broken(string className)
    {
        world.Put(Node("c", 4)).Running(Service("shop", className, 3, 4), "a", "b", "c").Settle().Remove(Node("c", 4));
        return world.Settle();
    }
}
