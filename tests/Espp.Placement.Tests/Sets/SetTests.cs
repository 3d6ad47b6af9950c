using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Sets;

public class SetTests
{
    private readonly World world = new World().Put(Node("a", 4), Node("b", 4), Node("c", 4));

    [Fact]
    public void A_selector_takes_over_lone_pods_and_gives_them_back()
    {
        world.Put(DeploymentPod("web", 0, 1), DeploymentPod("web", 1, 1));
        Assert.Equal([SetKind.Pod, SetKind.Pod], world.Cluster.Sets.Keys.Select(key => key.Kind));

        world.Put(SelectorService("web", "gold", 2));
        Assert.Equal(2, Assert.Single(world.Cluster.Sets.Values).Pending.Count());

        world.Remove(world.Set("web").Service!);
        Assert.Equal([SetKind.Pod, SetKind.Pod], world.Cluster.Sets.Keys.Select(key => key.Kind));
    }

    [Fact]
    public void A_scale_up_that_waits_is_not_taken_for_lost_pods_even_if_no_status_was_written()
    {
        world.Put(Service("shop", "gold", 3, 4));
        while (world.Step()) { }

        world.Put(Service("shop", "gold", 5, 4)).Settle().Now += TimeSpan.FromHours(1);
        world.Settle();

        Assert.Equal(
            ("a b c", ServicePhase.Degraded, "InsufficientRoom"),
            (world.NodesOf("shop"), world.Set("shop").Phase, world.WaitOf("shop")!.Reason)
        );
    }

    [Fact]
    public void A_set_that_scaled_down_is_whole_at_its_smaller_size()
    {
        world.Put(Service("shop", "gold", 3, 4)).Settle().Put(Service("shop", "gold", 2, 4)).Settle();
        world.Put(Service("filler", "platinum", 1, 4)).Settle().Put(Service("shop", "gold", 3, 4)).Settle().Now += TimeSpan.FromHours(1);

        Assert.Equal(2, world.Settle().Set("shop").Bound.Count());
    }

    [Fact]
    public void Partial_levels_take_what_fits_and_grow_when_there_is_more()
    {
        world
            .Put(
                Service("shop", "gold", 20, 4)
                    .With(new PlacementSpec { PartialLevels = true })
                    .With(component => component with { MinReplicas = 2 })
            )
            .Settle();
        Assert.Equal(("a b c", true), (world.NodesOf("shop"), world.Set("shop").MeetsDemand));

        Assert.Equal("a b c d", world.Put(Node("d", 4)).Settle().NodesOf("shop"));
    }

    [Fact]
    public void Pods_of_a_Job_that_have_finished_are_not_missed()
    {
        var finished = JobPod("train", 1, 1, "b") with { Phase = PodPhase.Succeeded };
        world.Put(SelectorService("train", "gold", 2), JobPod("train", 0, 1, "a"), finished).After(TimeSpan.FromHours(1));

        Assert.Equal(ServicePhase.Placed, world.Set("train").Phase);
        Assert.Empty(world.History);
    }

    [Fact]
    public void Pods_beyond_the_replicas_wait_unless_they_are_a_new_revision()
    {
        world.Put(SelectorService("web", "gold", 1), DeploymentPod("web", 0, 1, "a"), DeploymentPod("web", 1, 1)).Settle();
        Assert.Equal("ExceedsReplicas", world.WaitOf("web")!.Reason);

        world.Put(DeploymentPod("web", 0, 1, revision: "2") with { CreatedAt = World.Start.AddSeconds(1) }).Settle();
        Assert.Equal(["web-1-0", "web-2-0"], world.Set("web").Bound.Select(pod => pod.Name));
    }

    [Fact]
    public void A_rollout_goes_on_when_both_revisions_were_created_in_the_same_second()
    {
        world.Put(SelectorService("web", "gold", 2), DeploymentPod("web", 0, 1, "a", "old"), DeploymentPod("web", 0, 1, "b", "new"));

        Assert.Equal("a b c", world.Put(DeploymentPod("web", 1, 1, revision: "new")).Settle().NodesOf("web"));
    }

    [Theory]
    [InlineData(2, "bind evict bind evict")]
    [InlineData(3, "evict bind evict bind evict bind")]
    public void A_rollout_surges_where_there_is_room_and_replaces_in_place_where_there_is_none(int replicas, string order)
    {
        world.Put(Service("shop", "gold", replicas, 4)).Settle().History.Clear();
        world.Put(Service("shop", "gold", replicas, 4, image: "v2")).Settle();

        Assert.Equal(order, string.Join(' ', world.History.Select(entry => entry.Split(' ')[0])));
        Assert.True(world.Set("shop").IsSettled);
    }

    [Fact]
    public void A_template_that_fits_nowhere_costs_the_service_no_pod()
    {
        world.Put(Service("shop", "gold", 3, 4)).Settle().Put(Service("shop", "gold", 3, 5)).Settle().Now += TimeSpan.FromHours(1);

        Assert.Equal("a b c", world.Settle().NodesOf("shop"));
        Assert.Empty(world.Evictions);
    }
}
