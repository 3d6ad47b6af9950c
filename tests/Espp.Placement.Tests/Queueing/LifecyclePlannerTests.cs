using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Queueing;

public class LifecyclePlannerTests
{
    private readonly World world = new World(new() { MaxDisruptions = 0 }).Put(Node("a", 4), Node("b", 4));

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
}
