using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Queueing;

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
    public void The_pods_of_a_deleted_service_do_not_make_the_cluster_look_too_small()
    {
        var deleted = Make.Service("deleted", "silver", replicas: 1, cpu: 4);
        var world = new World().Put(Make.Node("a", 4)).Running(deleted, "a");
        world.Remove(deleted);

        world.Put(Make.Service("large", "silver", replicas: 1, cpu: 4)).Settle();

        Assert.Equal("Outbid", world.WaitOf("large")!.Reason);
    }
}
