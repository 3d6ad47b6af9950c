using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Execution;

public class PlanRunnerTests
{
    [Fact]
    public void A_new_leader_finishes_the_binds_on_the_planned_nodes()
    {
        var world = new World().Put(Node("a", 4), Node("b", 4), Node("c", 4), Service("shop", "gold", 3, 4));
        while (world.History.Count == 0)
        {
            world.Step(mostBinds: 1);
        }

        world.Restart();

        Assert.Equal("a b c", world.Settle().NodesOf("shop"));
        Assert.Equal(PlanPhase.Completed, ThePlan(world).Status!.Phase);
    }

    [Fact]
    public void A_restart_after_any_step_of_a_swap_changes_nothing()
    {
        foreach (var steps in Enumerable.Range(0, 14))
        {
            var world = new World()
                .Put(Node("a", 6), Node("b", 4))
                .Running(Service("four", "gold", 1, 4), "a")
                .Running(Service("three", "gold", 1, 3), "b");
            world.Put(Service("new", "gold", 1, 3)).Step();
            world.Optimize();
            for (var step = 0; step < steps; step++)
            {
                world.EndTerminatingPods();
                world.Step();
            }

            world.Restart();

            Assert.Equal(["evict four a", "bind three a", "evict three b", "bind four b", "bind new a"], world.Settle().History);
        }
    }

    [Fact]
    public void A_replacement_is_not_bound_alone_once_the_rest_of_its_set_is_lost()
    {
        var world = new World()
            .Put(Node("a", 4), Node("b", 4), Service("shop", "gold", 2, 4))
            .Settle()
            .Put(Service("shop", "gold", 2, 4, image: "v2"));
        while (!world.Evictions.Any())
        {
            world.Step();
        }

        world.Remove(Node(world.NodesOf("shop"), 4));

        Assert.True(world.Settle().Set("shop").IsEmpty);
    }

    [Fact]
    public void Nothing_is_evicted_once_the_beneficiary_has_gone()
    {
        var world = Contested(new());
        world.Remove(world.Set("new").Service!);

        Assert.Empty(world.Settle().History);
        Assert.Equal(PlanPhase.Failed, ThePlan(world).Status!.Phase);
    }

    [Fact]
    public void A_new_leader_evicts_nobody_for_a_plan_that_was_given_up()
    {
        var world = Contested(new());
        var plan = ThePlan(world);
        world.Put(
            plan with
            {
                Status = plan.Status! with { Message = "no room", ActionStates = [ActionState.Started, ActionState.Skipped] },
            }
        );

        world.Restart();
        world.Step();

        Assert.Empty(world.Evictions);
        Assert.Equal((PlanPhase.Failed, "no room"), (ThePlan(world).Status!.Phase, ThePlan(world).Status!.Message));
    }

    [Theory]
    [InlineData(nameof(ActionState.Skipped))]
    [InlineData(nameof(ActionState.Failed))]
    public void A_plan_that_was_given_up_keeps_the_room_of_its_binds_until_it_ends(string bindState)
    {
        var world = Contested(new());
        var plan = Assert.Single(world.Context.Plans);
        var bind = plan.Actions[1] with { State = Enum.Parse<ActionState>(bindState) };

        var givenUp = plan with { Failure = "refused", Actions = plan.Actions.SetItem(1, bind) };

        Assert.Equal(bind.Action.Node, Assert.Single(givenUp.Reservations(world.Cluster)).Node);
    }

    [Fact]
    public void Deleting_a_plan_cancels_it_and_it_is_not_proposed_again_at_once()
    {
        var world = Contested(new() { RequireApproval = true });
        world.Step();
        world.Remove(ThePlan(world));

        Assert.Empty(world.Settle().Context.Plans);
        Assert.Empty(world.History);
    }

    [Fact]
    public void A_victim_that_never_ends_fails_the_plan_after_a_bounded_wait()
    {
        var world = Contested(new());
        world.Step();
        world.Now += TimeSpan.FromSeconds(30) + world.Policy.TerminationSlack;
        world.Step();
        Assert.Single(world.Context.Plans);

        world.Now += TimeSpan.FromSeconds(1);
        world.Step();
        Assert.Contains("did not end", ThePlan(world).Status!.Message);
    }

    [Theory]
    [InlineData(14, 1)]
    [InlineData(16, 0)]
    public void An_approval_counts_only_while_the_plan_is_fresh(int minutes, int evictions)
    {
        var world = Contested(new() { RequireApproval = true });
        world.Step();
        Assert.Empty(world.History);

        world.Now += TimeSpan.FromMinutes(minutes);
        world.Put(ThePlan(world) with { Spec = ThePlan(world).Spec with { Approved = true } }).Step();
        Assert.Equal(evictions, world.Evictions.Count());
    }

    [Fact]
    public void A_stored_plan_cannot_evict_a_pod_that_is_not_ours()
    {
        var world = Contested(new());
        var (plan, foreign) = (ThePlan(world), DeploymentPod("other", 0, 0, "a") with { SchedulerName = "default-scheduler" });
        world
            .Put(
                foreign,
                plan with
                {
                    Spec = plan.Spec with { Actions = [plan.Spec.Actions[0] with { Pod = foreign.Name, Uid = foreign.Uid }] },
                }
            )
            .Restart();
        world.Step();

        Assert.False(world.Cluster.Find<Pod>(foreign.Key)!.IsTerminating);
        Assert.Contains("not a member", ThePlan(world).Status!.Message);
    }

    private static PlacementPlan ThePlan(World world) => Assert.Single(world.Cluster.All<PlacementPlan>());

    /// <summary>A plan to evict "old" for "new" is stored, and has not started.</summary>
    private static World Contested(PlacementPolicy policy)
    {
        var world = new World(policy).Put(Node("a", 4)).Running(Service("old", "silver", 1, 4), "a").Put(Service("new", "platinum", 1, 4));
        world.Step();
        world.Optimize();
        return world;
    }
}
