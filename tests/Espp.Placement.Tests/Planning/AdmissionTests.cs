using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Planning;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Planning;

public class AdmissionTests
{
    private readonly World world = new World(new() { MaxDisruptions = 0 }).Put(Node("a", 4), Node("b", 4));

    [Fact]
    public void The_most_valuable_set_is_bound_first_and_the_loser_holds_nothing()
    {
        world.Put(Service("cheap", "silver", 2, 2), Service("fair", "gold", 2, 2), Service("dear", "platinum", 2, 2)).Settle();

        Assert.Equal(["dear", "dear", "fair", "fair"], world.History.Select(entry => entry.Split(' ')[1]));
        Assert.Equal("Outbid", world.WaitOf("cheap")!.Reason);
    }

    [Fact]
    public void Room_is_held_for_a_member_whose_replacement_does_not_exist_yet()
    {
        var drained = DeploymentPod("web", 1, 4, "b");
        world
            .Put(SelectorService("web", "silver", 2), DeploymentPod("web", 0, 4, "a"), drained, Service("filler", "platinum", 1, 4))
            .Settle()
            .Remove(drained);
        world.Settle().Put(DeploymentPod("web", 2, 4)).Settle();

        Assert.Equal(["bind web b"], world.History);
    }

    [Fact]
    public void A_Deployment_that_keeps_fewer_pods_than_its_service_names_is_not_released()
    {
        world.Put(SelectorService("web", "silver", 2), DeploymentPod("web", 0, 4, "a")).Settle().Now += TimeSpan.FromHours(1);

        Assert.Equal("WaitingForPods", world.Settle().WaitOf("web")!.Reason);
        Assert.Empty(world.History);
    }

    [Theory]
    [InlineData(1, 0)]
    [InlineData(2, 2)]
    public void A_set_beyond_repair_is_released_whole_or_not_at_all(int budget, int evictions)
    {
        world.Put(Node("c", 4), Service("shop", "gold", 3, 4), Budget("shop", budget, "shop")).Settle().Remove(Node("c", 4));
        Assert.Empty(world.Settle().Evictions);

        world.Now += world.Policy.RepairDeadline;
        Assert.Equal(evictions, world.Settle().Evictions.Count());
    }

    [Theory]
    [InlineData(9, 0)]
    [InlineData(10, 1)]
    public void A_set_stuck_in_its_own_rollout_has_ten_deadlines_to_be_rolled_back(int deadlines, int evictions)
    {
        world.Put(SelectorService("web", "silver", 2), DeploymentPod("web", 0, 4, "a"), DeploymentPod("web", 1, 5, revision: "2")).Settle();
        world.Now += world.Policy.RepairDeadline * deadlines;

        Assert.Equal(evictions, world.Settle().Evictions.Count());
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

        Assert.Equal(["bind shop a", "evict shop a"], world.History);
    }

    [Fact]
    public void A_pod_that_never_ends_in_a_dead_zone_does_not_keep_its_set_there()
    {
        Node InZone(string name) => Node(name, 4) with { Labels = new([new("zone", name)]) };
        world
            .Put(InZone("a"), InZone("b"))
            .Running(Service("shop", "gold", 1, 4).With(new PlacementSpec { Collocation = new("zone") }), "a");
        world.Put(world.Set("shop").Bound.Single() with { DeletedAt = world.Now }, InZone("a") with { Ready = false });
        while (world.Step()) { }

        Assert.Equal("b", world.NodesOf("shop"));
    }

    [Theory]
    [InlineData("silver", "")]
    [InlineData("platinum", "a")]
    public void Room_is_held_for_a_starving_set_against_all_but_a_better_price(string newcomerClass, string newcomerNodes)
    {
        world
            .Running(Service("first", "silver", 1, 2), "a")
            .Running(Service("second", "silver", 1, 4), "b")
            .Put(Service("large", "silver", 2, 4))
            .Settle();
        world.Now += world.Policy.StarvationAfter;

        Assert.Equal(newcomerNodes, world.Put(Service("newcomer", newcomerClass, 1, 2)).Settle().NodesOf("newcomer"));
    }

    [Fact]
    public void A_large_plan_is_split_between_sets_and_a_huge_set_is_stored_in_part()
    {
        PlanSpec Binds(int sets, int pods) =>
            Actions.Plan(
                PlanPurpose.Place,
                "",
                Enumerable
                    .Range(0, sets * pods)
                    .Select(index => new PlanAction
                    {
                        Set = SetKey.Service(Key($"s{index / pods}")),
                        Pod = new('p', 200),
                        Uid = Guid.Empty.ToString(),
                        Node = new('n', 200),
                    })
            );

        var parts = PlanSize.Split(Binds(500, 10));
        Assert.InRange(parts.Count, 10, 50);
        Assert.Equal(500, parts.Sum(part => part.Actions.CountBy(action => action.Set).Count(set => set.Value == 10)));

        var stored = PlanSize.Stored(Assert.Single(PlanSize.Split(Binds(1, 20_000))));
        Assert.Equal(20_000, stored.Actions.Count + stored.OmittedActions);
        Assert.InRange(System.Text.Json.JsonSerializer.SerializeToUtf8Bytes(stored, ApiJson.Options).Length, 1, 1 << 20);
    }
}
