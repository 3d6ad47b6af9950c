using Espp.Placement.Reporting;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Queues.Teams;

namespace Espp.Placement.Tests.Queues;

public class GuaranteeTests
{
    [Fact]
    public void An_unused_guarantee_is_lent_reclaimed_at_any_price_and_lent_again()
    {
        var world = Nodes(8).Put(Queue("a", guarantee: 4), Queue("b", guarantee: 4));
        world.Put(Enumerable.Range(0, 4).Select(index => Gang("b", $"rich-{index}", "platinum", 2))).Settle();
        Assert.Equal(8, world.CoresOf("b"));

        var poor = Gang("a", "poor", "silver", 4);
        world.Put(poor).Settle();
        Assert.Equal((4, 4, 4), (world.CoresOf("a"), world.CoresOf("b"), world.Evictions.Count()));

        world.Set("poor").Bound.ToList().ForEach(world.Remove);
        world.Remove(poor);
        Assert.Equal(8, world.Settle().CoresOf("b"));
    }

    [Fact]
    public void The_least_valuable_sufficient_borrower_goes()
    {
        var world = Nodes(6).Put(Queue("a", guarantee: 2));
        world.Put(
            Gang("b", "dear", "platinum", 2),
            Gang("c", "cheap", "gold", 2),
            Gang("c", "small", "silver", 1),
            Gang("d", "tiny", "platinum", 1)
        );

        world.Settle().Put(Gang("a", "owner", "silver", 2)).Settle();

        Assert.Equal(["evict cheap n0", "evict cheap n0"], world.Evictions);
    }

    [Fact]
    public void No_price_takes_a_queue_below_its_guarantee()
    {
        var world = Nodes(4).Put(Queue("a", guarantee: 3)).Put(Singles("a", 4)).Settle();

        world.Put(Singles("b", 4, "platinum")).Settle();

        Assert.Equal((3, 1), (world.CoresOf("a"), world.CoresOf("b")));
    }

    [Fact]
    public void Within_a_queue_price_decides_as_before()
    {
        var world = Nodes(2).Put(Queue("a", guarantee: 2), Gang("a", "cheap", "silver", 2)).Settle();

        world.Put(Gang("a", "dear", "platinum", 2)).Settle();

        Assert.Equal((0, 2), (world.Set("cheap").BoundCount, world.Set("dear").BoundCount));
    }

    [Fact]
    public void At_its_limit_a_queue_makes_room_for_its_dearer_set()
    {
        var world = Nodes(8).Put(Queue("a", limit: 2), Gang("a", "cheap", "silver", 2)).Settle();

        world.Put(Gang("a", "dear", "platinum", 2)).Settle();

        Assert.Equal((0, 2), (world.Set("cheap").BoundCount, world.Set("dear").BoundCount));
    }

    [Fact]
    public void An_outsider_does_not_pay_for_a_queue_to_trade_down()
    {
        var world = Nodes(4).Put(Queue("a", guarantee: 4), Gang("a", "large", "silver", 4)).Settle();

        world.Put(Gang("a", "small", "silver", 1), Gang("b", "outsider", "platinum", 3)).Settle();

        Assert.Empty(world.Evictions);
    }

    [Fact]
    public void A_guarantee_of_another_resource_gives_no_right()
    {
        var gpus = Queue("a") with { Spec = Queue("a").Spec with { Guarantee = new([new("nvidia.com/gpu", 1)]) } };
        var node = Make.Node("n0", 2);
        var world = Nodes().Put(node with { Allocatable = node.Allocatable + gpus.Spec.Guarantee! }, gpus, Gang("b", "dear", "gold", 2));

        Assert.Empty(world.Settle().Put(Gang("a", "cheap", "silver", 2)).Settle().Evictions);
    }

    [Fact]
    public void Siblings_reclaim_from_each_other_within_their_parents_guarantee()
    {
        var world = Nodes(4).Put(Queue("dept", guarantee: 4), Queue("a", 2, parent: "dept"), Queue("b", 2, parent: "dept"));
        world.Put(Singles("b", 4, "platinum")).Settle();

        world.Put(Singles("a", 4)).Put(Singles("outsider", 2, "platinum")).Settle();

        Assert.Equal((2, 2), (world.CoresOf("a"), world.CoresOf("b")));
    }

    [Fact]
    public void A_parents_limit_holds_for_its_children_together_and_a_guarantee_is_reclaimed_under_it()
    {
        var world = Nodes(8).Put(Queue("dept", limit: 4), Queue("a", 2, parent: "dept"), Queue("b", parent: "dept"));
        world.Put(Singles("b", 6, "platinum")).Settle();
        Assert.Equal(4, world.CoresOf("b"));

        world.Put(Singles("a", 3)).Settle();

        Assert.Equal((2, 2), (world.CoresOf("a"), world.CoresOf("b")));
    }

    [Fact]
    public void Reclaiming_obeys_classes_and_budgets()
    {
        var safe = Make.Class("safe", 1).With(spec => spec with { Preemptible = false });
        var budget = Make.Budget("budget", 0, "guarded") with { Key = new("b", "budget") };
        var world = Nodes(4).Put(safe, budget, Queue("a", 4), Gang("b", "fixed", "safe", 2), Gang("b", "guarded", "silver", 2)).Settle();

        world.Put(Gang("a", "owner", "silver", 2)).Settle();

        Assert.Empty(world.Evictions);
        Assert.Contains("within the guarantee of queue a", world.WaitOf("owner")!.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void Shrinking_or_deleting_a_queue_evicts_nobody()
    {
        var world = Nodes(4).Put(Queue("a", 4)).Put(Singles("a", 5)).Settle();

        world.Put(Queue("a", 1, limit: 1)).After(TimeSpan.FromHours(1));
        world.Remove(Queue("a"));
        world.After(TimeSpan.FromHours(1));

        Assert.Equal((4, 0), (world.CoresOf("a"), world.Evictions.Count()));
    }

    [Fact]
    public void A_set_over_a_limit_is_told_the_queue_and_the_amount()
    {
        var world = Nodes(8).Put(Queue("dept", limit: 2), Queue("a", parent: "dept"), Gang("a", "big", "gold", 5)).Settle();

        var wait = world.WaitOf("big")!;

        Assert.Equal(Wait.QueueLimit, wait.Reason);
        Assert.Matches("queue dept over its limit.*free 3 cpu", wait.Message);
    }

    [Theory]
    [InlineData("a-urgent", "a-urgent", null)]
    [InlineData("b", "a", "QueueNotAllowed")]
    [InlineData("typo", "a", "QueueNotFound")]
    public void The_label_chooses_only_among_the_queues_that_select_the_namespace(string label, string queue, string? hold)
    {
        var world = Nodes(4).Put(Queue("a"), Queue("a-urgent", selects: "a"), Queue("b", 4));

        var set = world.Put(Singles("a", 1, labels: $"espp.dev/queue: {label}")).Settle().Set("a-0");

        Assert.Equal((queue, hold, hold is null ? 1 : 0), (set.Queue, set.Hold?.Reason, set.BoundCount));
    }
}
