using Espp.Placement.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Queueing;

public class NominationTests
{
    private static readonly Pod Nominee = DeploymentPod("agent", 0, 3) with { SchedulerName = "default-scheduler", NominatedNode = "a" };

    private readonly World world = new World().Put(Node("a", 4));

    [Fact]
    public void Nominated_room_is_left_alone_and_the_rest_is_used()
    {
        world.Put(Nominee, Service("large", "platinum", 1, 2), Service("small", "silver", 1, 1)).Settle();

        Assert.Equal(["bind small a"], world.History);
        Assert.Equal("InsufficientRoom", world.WaitOf("large")!.Reason);
    }

    [Theory]
    [InlineData("withdrawn")]
    [InlineData("moved")]
    [InlineData("deleted")]
    public void The_room_is_offered_again_once_the_nomination_ends(string how)
    {
        Assert.Empty(world.Put(Nominee, Service("app", "gold", 1, 4)).Settle().History);

        world.Put(
            how switch
            {
                "withdrawn" => Nominee with { NominatedNode = null },
                "moved" => Nominee with { NominatedNode = "a-node-that-is-gone" },
                _ => Nominee with { DeletedAt = world.Now },
            }
        );

        Assert.Equal(["bind app a"], world.Settle().History);
    }

    [Fact]
    public void A_nomination_stops_a_bind_that_was_planned_before_it()
    {
        world.Put(Service("app", "gold", 1, 4));
        while (world.Context.Plans.IsEmpty)
        {
            world.Step();
        }

        Assert.Empty(world.Put(Nominee).Settle().History);
    }

    [Fact]
    public void Nothing_is_evicted_for_room_that_is_nominated()
    {
        world.Running(Service("old", "silver", 1, 1), "a").Put(Nominee, Service("new", "platinum", 1, 4));

        Assert.Empty(world.Settle().History);
    }

    [Fact]
    public void A_pod_of_ours_is_not_kept_out_by_its_own_nomination()
    {
        world.Put(SelectorService("agent", "gold", 1), Nominee with { SchedulerName = Names.Scheduler });

        Assert.Equal(["bind agent a"], world.Settle().History);
    }
}
