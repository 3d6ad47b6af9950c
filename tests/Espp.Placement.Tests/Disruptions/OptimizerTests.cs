using Espp.Placement.Api;
using Espp.Placement.Disruptions;
using Espp.Placement.Tests.Support;
using Espp.Placement.Value;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Disruptions;

public class OptimizerTests
{
    [Fact]
    public void A_move_has_its_replacement_first_where_there_is_room()
    {
        var world = Fragmented(new()).Settle();

        Assert.Equal(["bind small b", "evict small a", "bind large a"], world.History);
    }

    [Fact]
    public void An_eviction_that_would_be_a_move_in_disguise_is_not_made_under_migration_never()
    {
        Assert.Empty(Fragmented(new() { Migration = MigrationPolicy.Never }).Settle().History);
    }

    [Fact]
    public void A_cycle_of_moves_is_broken_by_evicting_one_pod_first()
    {
        var world = new World()
            .Put(Node("a", 6), Node("b", 4))
            .Running(Service("four", "gold", 1, 4), "a")
            .Running(Service("three", "gold", 1, 3), "b");
        world.Put(Service("new", "gold", 1, 3)).Settle();

        Assert.Equal(["evict four a", "bind three a", "evict three b", "bind four b", "bind new a"], world.History);
    }

    [Fact]
    public void Sets_that_cannot_pay_for_a_victim_alone_pay_together()
    {
        var world = new World().Put(Node("a", 8)).Running(Service("batch", "gold", 1, 8), "a");
        world.Put(Service("one", "platinum", 1, 4), Service("two", "platinum", 1, 4)).Settle();

        Assert.Equal(("a", "a", ""), (world.NodesOf("one"), world.NodesOf("two"), world.NodesOf("batch")));
    }

    [Fact]
    public void A_later_solve_still_counts_the_gain_of_a_plan_that_awaits_approval()
    {
        var world = new World(new() { RequireApproval = true }).Put(Node("a", 4)).Running(Service("old", "silver", 1, 4), "a");
        world.Put(Service("new", "platinum", 1, 4)).Step();

        var (first, later) = (world.Optimize(), world.Optimize());

        Assert.Empty(later.Plans);
        Assert.Equal(Assert.Single(first.Plans).Gain, later.Gain);
    }

    [Theory]
    [InlineData(1.35, 0)]
    [InlineData(1.37, 1)]
    public void An_eviction_must_cover_its_cost_and_the_minimum_gain(double price, int evictions)
    {
        var world = new World().Put(Node("a", 4), Class("better", price)).Running(Service("old", "silver", 1, 4), "a");

        Assert.Equal(evictions, world.Put(Service("new", "better", 1, 4)).Settle().Evictions.Count());
    }

    [Fact]
    public void A_set_with_partial_levels_gives_up_just_the_pod_that_is_in_the_way()
    {
        var elastic = Service("elastic", "silver", 3, 4)
            .With(new PlacementSpec { PartialLevels = true })
            .With(component => component with { MinReplicas = 1 });
        var world = new World().Put(Node("a", 6), Node("b", 4), Node("c", 4)).Running(elastic, "a", "b", "c");

        Assert.Equal(["evict elastic a", "bind new a"], world.Put(Service("new", "gold", 1, 6)).Settle().History);
    }

    [Fact]
    public void A_set_that_awaits_repair_is_not_evicted_for_a_cheaper_one()
    {
        var world = new World()
            .Put(Node("a", 4), Node("b", 4))
            .Running(Service("shop", "gold", 2, 4), "a", "b")
            .Put(Service("cheap", "silver", 1, 4))
            .Settle();
        world.Remove(Node("b", 4));

        Assert.Empty(world.Settle().Evictions);
    }

    [Theory]
    [InlineData(null, 101)]
    [InlineData(100, 0)]
    public void A_large_set_is_safe_from_eviction_only_under_a_cap_that_was_asked_for(int? cap, int evictions)
    {
        var batch = Service("batch", "silver", 101, 1).With(new PlacementSpec { AntiCollocation = new() { MaxPerDomain = 0 } });
        var world = new World(new() { MaxDisruptions = cap }).Put(Node("a", 101)).Running(batch, [.. Enumerable.Repeat("a", 101)]);

        Assert.Equal(evictions, world.Put(Service("new", "platinum", 1, 100)).Settle().Evictions.Count());
    }

    [Fact]
    public void Direct_preemption_takes_the_cheapest_victim_that_is_in_the_way()
    {
        var world = new World()
            .Put(Node("a", 2), Node("b", 4), Node("c", 4), Class("bronze", 0.5))
            .Running(Service("useless", "bronze", 1, 2), "a")
            .Running(Service("cheap", "silver", 1, 4), "b")
            .Running(Service("dear", "gold", 1, 4), "c");
        world.Put(Service("new", "platinum", 1, 4)).Step();
        var context = world.Context;
        var eligibility = new DisruptionEligibility(context);

        var diff = new GreedyPreemption(
            context,
            new(context, eligibility, Candidate.All(context, eligibility)),
            CancellationToken.None
        ).Find(world.Optimize().Auction!);

        Assert.Equal(
            ("cheap", "b"),
            (Assert.Single(diff.Disruptions).Set.Key.Object.Name, Assert.Single(Assert.Single(diff.Arrivals).Members).Node)
        );
    }

    [Fact]
    public void The_running_plans_together_disrupt_no_more_than_the_cap()
    {
        var world = new World(new() { MaxDisruptions = 2 });
        foreach (var index in Enumerable.Range(0, 5))
        {
            world
                .Put(Node($"n{index}", 4))
                .Running(Service($"old{index}", "silver", 1, 4), $"n{index}")
                .Put(Service($"new{index}", "platinum", 1, 4));
        }

        var verbs = world.Settle().History.Select(entry => entry.Split(' ')[0]);

        Assert.Equal("evict evict bind bind evict evict bind bind evict bind", string.Join(' ', verbs));
        Assert.Equal(5, world.Cluster.All<PlacementPlan>().Count());
    }

    [Fact]
    public void A_set_that_waits_for_its_turn_under_the_cap_is_told_so_while_earlier_plans_run()
    {
        var world = new World(new() { MaxDisruptions = 1 })
            .Put(Node("a", 4), Node("b", 4))
            .Running(Service("x", "silver", 1, 4), "a")
            .Running(Service("y", "silver", 1, 4), "b")
            .Put(Service("first", "platinum", 1, 4), Service("second", "gold", 1, 4), Service("cheap", "silver", 1, 4));
        world.Step();
        (string, string) Reasons() => (world.WaitOf("second")!.Reason, world.WaitOf("cheap")!.Reason);

        world.Optimize();
        Assert.Equal(("DisruptionLimit", "Outbid"), Reasons());
        world.RunWithSlowVictims();
        Assert.Equal(("DisruptionLimit", "Outbid"), Reasons());
        Assert.Equal(1, world.Settle().Set("second").BoundCount);
    }

    [Theory]
    [InlineData("platinum", "DisruptionLimit")]
    [InlineData("silver", "Outbid")]
    public void A_victim_larger_than_the_cap_is_blamed_only_by_a_set_that_outbids_it(string className, string reason)
    {
        var world = new World(new() { MaxDisruptions = 1 })
            .Put(Node("a", 4), Node("b", 4))
            .Running(Service("old", "silver", 2, 4), "a", "b")
            .Put(Service("new", className, 2, 4))
            .Settle();

        Assert.Equal(reason, world.WaitOf("new")!.Reason);
        Assert.Empty(world.History);
    }

    [Fact]
    public void A_budget_that_spans_two_victims_sends_the_optimizer_to_a_dearer_one()
    {
        var world = new World()
            .Put(Node("a", 4), Node("b", 4), Budget("shared", 1, "x", "y"))
            .Running(Service("x", "silver", 1, 2), "a")
            .Running(Service("y", "silver", 1, 2), "a")
            .Running(Service("z", "gold", 1, 4), "b");

        Assert.Equal(["evict z b", "bind new b"], world.Put(Service("new", "platinum", 1, 4)).Settle().History.Take(2));
    }

    [Fact]
    public void The_budget_that_keeps_a_set_out_is_named()
    {
        var world = new World()
            .Put(Node("a", 4), Budget("keep", 0, "old"))
            .Running(Service("old", "silver", 1, 4), "a")
            .Put(Service("new", "platinum", 1, 4))
            .Settle();

        Assert.Equal(Key("keep"), world.Optimize().Blocked[world.Set("new").Key].Budget);
        Assert.Empty(world.History);
    }

    [Fact]
    public void Light_load_is_consolidated_where_nodes_cost_money()
    {
        var world = new World()
            .Put(Node("a", 4) with { OpeningCost = 1 }, Node("b", 4) with { OpeningCost = 1 })
            .Running(Service("small", "gold", 1, 1), "a")
            .Running(Service("large", "gold", 1, 2), "b");

        Assert.Equal(["bind small b", "evict small a"], world.Settle().History);
    }

    /// <summary>The world checks capacity and anti-collocation after every step.</summary>
    [Fact]
    public void Random_clusters_settle_whole_and_never_earn_less()
    {
        string[] classes = ["silver", "gold", "platinum"];
        var disrupted = 0;
        foreach (var random in Enumerable.Range(1, 40).Select(seed => new Random(seed)))
        {
            var world = new World().Put(Enumerable.Range(0, random.Next(2, 6)).Select(index => Node($"n{index}", random.Next(4, 10))));
            var revenue = 0.0;
            for (var index = 0; index < 8; index++)
            {
                world.Put(Service($"s{index}", classes[random.Next(3)], random.Next(1, 4), random.Next(1, 6))).Settle();
                var sets = world.Cluster.Sets.Values.ToList();

                Assert.DoesNotContain(sets, set => set.IsPartial);
                Assert.True(sets.Sum(Valuation.Revenue) >= revenue);
                revenue = sets.Sum(Valuation.Revenue);
            }

            Assert.All(world.Cluster.All<PlacementPlan>(), plan => Assert.Equal(PlanPhase.Completed, plan.Status!.Phase));
            disrupted += world.Evictions.Count();
        }

        Assert.True(disrupted > 40, "too few of the cases disturbed anything to prove much");
    }

    private static World Fragmented(PlacementSpec small) =>
        new World()
            .Put(Node("a", 4), Node("b", 2))
            .Running(Service("small", "silver", 1, 1).With(small), "a")
            .Put(Service("large", "gold", 1, 4));
}
