using Espp.Placement.Objects;
using Espp.Placement.Tests.Gangs;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Queues.Teams;

namespace Espp.Placement.Tests.Queues;

public class FairShareTests
{
    [Fact]
    public void With_no_queue_equal_prices_are_shared_among_namespaces_whichever_came_first()
    {
        var older = Singles("a", 8).Select(pod => pod with { CreatedAt = World.Start - TimeSpan.FromMinutes(20) });

        var world = Nodes(4, 4).Put(older).Put(Singles("b", 8)).Settle();

        Assert.Equal((4, 4), (world.CoresOf("a"), world.CoresOf("b")));
    }

    [Theory]
    [InlineData(8)]
    [InlineData(80)]
    public void Weights_divide_free_room(int cores)
    {
        var world = Nodes(cores).Put(Queue("a", weight: 3), Queue("b")).Put(Singles("a", cores)).Put(Singles("b", cores)).Settle();

        Assert.Equal((cores * 3 / 4, cores / 4), (world.CoresOf("a"), world.CoresOf("b")));
    }

    [Fact]
    public void Shares_are_fair_at_each_level_of_the_tree()
    {
        var world = Nodes(8).Put(Queue("dept"), Queue("a", parent: "dept"), Queue("b", parent: "dept"), Queue("c"));

        world.Put([.. Singles("a", 8), .. Singles("b", 8), .. Singles("c", 8)]).Settle();

        Assert.Equal((2, 2, 4), (world.CoresOf("a"), world.CoresOf("b"), world.CoresOf("c")));
    }

    [Fact]
    public void A_higher_price_beats_any_weight()
    {
        var world = Nodes(4).Put(Queue("a", weight: 1000)).Put(Singles("a", 4)).Put(Singles("b", 4, "gold")).Settle();

        Assert.Equal(4, world.CoresOf("b"));
    }

    [Fact]
    public void Weight_evicts_nobody_but_freed_room_goes_to_who_has_less()
    {
        var world = Nodes(4).Put(Queue("b", weight: 1000)).Put(Singles("a", 8)).Settle();
        world.Now += TimeSpan.FromMinutes(5);
        world.Put(Singles("b", 4).Select(pod => pod with { CreatedAt = world.Now })).After(TimeSpan.FromHours(1));
        Assert.Empty(world.Evictions);

        world.Cluster.All<Pod>().Where(pod => pod.HoldsRoom).Take(2).ToList().ForEach(world.Remove);

        Assert.Equal(2, world.After(TimeSpan.FromMinutes(1)).CoresOf("b"));
    }

    [Theory]
    [InlineData(0, 2)]
    [InlineData(72, 4)]
    public void Past_use_counts_and_fades(int idleHours, int share)
    {
        var world = Nodes(8).Put(Singles("a", 8, stem: "past")).Settle().After(TimeSpan.FromSeconds(30)).After(TimeSpan.FromHours(6));
        world.Complete("past").After(TimeSpan.FromSeconds(30)).After(TimeSpan.FromHours(idleHours));

        world.Put(Singles("a", 8)).Put(Singles("b", 8)).Settle();

        Assert.Equal(share, world.CoresOf("a"));
    }
}
