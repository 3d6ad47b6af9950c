using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Reporting;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Disruptions;

/// <summary>Clusters of 70 full nodes and 2,100 pods, in which the optimizer solves for one waiting set at a time.</summary>
public class LargeClusterTests
{
    private const int Nodes = 70;
    private const int PodsPerNode = 30;
    private const int SetSize = 10;
    private const string Rack = "topology.kubernetes.io/rack";

    [Fact]
    public void Room_is_made_by_moving_pods_into_the_place_of_the_fewest_cheapest_sets()
    {
        var world = Full().Put(Service("new", "platinum", 2, 5));
        world.Step();

        var optimization = world.Optimize();

        // Each victim has one pod on a node, so evictions alone would take five sets.
        var actions = optimization.Plans.SelectMany(plan => plan.Actions).ToList();
        var moved = actions.Select(action => action.Replaces).ToHashSet();
        var evicted = actions.Where(action => action.Type == ActionType.Evict && !moved.Contains(action.Uid));
        Assert.Null(optimization.Auction);
        Assert.Equal("silver", world.Cluster.Sets[Assert.Single(evicted.Select(action => action.Set).Distinct())].Class.Name);
        Assert.Equal(2, actions.Count(action => action.Set == world.Set("new").Key));
    }

    [Fact]
    public void Sets_beyond_the_cap_are_told_so_and_one_that_is_too_cheap_is_not()
    {
        var names = Enumerable.Range(0, 8).Select(index => $"new{index}").ToList();
        var world = Full(cap: 40).Put(names.Select(name => Service(name, "platinum", 2, 5))).Put(Service("cheap", "silver", 2, 5));
        world.Step();

        var plans = world.Optimize().Plans;

        Assert.InRange(plans.Sum(plan => plan.Actions.Count(action => action.Type != ActionType.Bind)), 1, 40);
        Assert.Equal([Wait.DisruptionLimit, "MakingRoom"], names.Select(name => world.WaitOf(name)!.Reason).Distinct().Order());
        Assert.Equal(Wait.Outbid, world.WaitOf("cheap")!.Reason);
        Assert.Null(world.Optimize().Auction);
    }

    [Fact]
    public void Dearer_sets_that_can_never_fit_keep_no_other_from_its_turn()
    {
        var hopeless = Enumerable.Range(0, 6).Select(index => Service($"huge{index}", "platinum", 1, PodsPerNode + 1));
        var world = Full().Put(hopeless).Put(Service("new", "gold", 2, 5));
        world.Step();

        Assert.Null(world.Optimize().Auction);
        Assert.Equal("MakingRoom", world.WaitOf("new")!.Reason);
    }

    [Fact]
    public void A_gang_that_needs_one_rack_gets_one()
    {
        var gang = Service("new", "platinum", 4, 3).With(new PlacementSpec { Collocation = new() { TopologyKey = Rack } });
        var world = Full().Put(gang);
        world.Step();

        var optimization = world.Optimize();

        var binds = optimization.Plans.SelectMany(plan => plan.Actions).Where(action => action.Set == world.Set("new").Key).ToList();
        Assert.Null(optimization.Auction);
        Assert.Equal(4, binds.Count);
        Assert.Single(binds.Select(bind => world.Cluster.Nodes[bind.Node].Node.Labels[Rack]).Distinct());
    }

    [Fact]
    public void Sets_that_may_not_be_disturbed_are_passed_over_however_cheap()
    {
        var world = Full().Put(Class("silver", 1).With(spec => spec with { Preemptible = false })).Put(Service("new", "platinum", 2, 5));
        world.Step();

        var actions = world.Optimize().Plans.SelectMany(plan => plan.Actions).ToList();

        var moved = actions.Select(action => action.Replaces).ToHashSet();
        var evicted = actions.Where(action => action.Type == ActionType.Evict && !moved.Contains(action.Uid));
        Assert.Equal(["gold"], evicted.Select(action => world.Cluster.Sets[action.Set].Class.Name).Distinct());
    }

    [Fact]
    public void The_whole_cluster_is_solved_when_no_waiting_set_outbids_a_running_one()
    {
        var world = Full().Put(Service("cheap", "silver", 2, 5));
        world.Step();

        var optimization = world.Optimize();

        Assert.Empty(optimization.Plans);
        Assert.Equal(Nodes, optimization.Auction!.Problem.Hosts.Count);
    }

    private static World Full(int? cap = null)
    {
        var world = new World(new PlacementPolicy { MaxDisruptions = cap }, workLimit: 1000);
        world.Put(
            Enumerable
                .Range(0, Nodes)
                .Select(index => Node($"n{index}", PodsPerNode))
                .Select((node, index) => node with { Labels = node.Labels.With(Rack, $"r{index / 7}") })
        );
        var sets = Enumerable.Range(0, Nodes * PodsPerNode / SetSize).ToList();
        world.Put(
            sets.SelectMany(set =>
                Enumerable
                    .Range(0, SetSize)
                    .Select(ClusterObject (ordinal) => DeploymentPod($"old{set}", ordinal, 1, $"n{((set * SetSize) + ordinal) % Nodes}"))
            )
        );
        return world.Put(sets.Select(set => SelectorService($"old{set}", set % 3 == 0 ? "silver" : "gold", SetSize)));
    }
}
