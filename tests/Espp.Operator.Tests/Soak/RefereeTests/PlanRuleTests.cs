using Espp.Manifests;
using Espp.Operator.Tests.Soak.Rules;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak.RefereeTests;

public sealed class PlanRuleTests : StagedCluster
{
    [Theory, Catches(Rule.PlanGains)]
    public void A_plan_trades_a_set_for_an_equal_one(Rule rule)
    {
        var victim = Gold(replicas: 1);

        WritePlan("Optimize", Eviction(victim), Binding(Newcomer("gold"), "a"));

        AssertBroken(rule);
    }

    [Fact]
    public void A_plan_may_trade_a_set_for_a_dearer_one()
    {
        var victim = Gold(replicas: 1);

        WritePlan("Optimize", Eviction(victim), Binding(Newcomer("platinum"), "a"));

        AssertLegal();
    }

    [Fact]
    public void A_pod_that_moves_is_not_given_up()
    {
        var moved = Gold(replicas: 1);

        WritePlan("Optimize", Replacement(moved, "b"), Eviction(moved), Binding(Newcomer("silver"), "a"));

        AssertLegal();
    }

    [Fact]
    public void A_partial_set_is_worth_nothing()
    {
        var victim = Gold(replicas: 2);

        WritePlan("Optimize", Eviction(victim), Binding(Newcomer("silver"), "a"));

        AssertLegal();
    }

    [Fact]
    public void A_set_may_be_partial_if_its_scale_down_was_taken_back_before_it_was_seen()
    {
        var victim = LastOfPairThatAskedForOne(shrunkFor: TimeSpan.Zero);

        WritePlan("Optimize", Eviction(victim), Binding(Newcomer("silver"), "a"));

        AssertLegal();
    }

    [Theory, Catches(Rule.PlanGains)]
    public void A_plan_gives_up_a_set_that_did_shrink_and_whose_scale_up_waits(Rule rule)
    {
        var victim = LastOfPairThatAskedForOne(shrunkFor: Observations.Doubt * 2);

        WritePlan("Optimize", Eviction(victim), Binding(Newcomer("silver"), "a"));

        AssertBroken(rule);
    }

    [Fact]
    public void The_pod_of_a_half_bound_scale_up_is_worth_nothing()
    {
        var pods = HalfScaledUp();

        WritePlan("Optimize", Eviction(pods[1]), Binding(Newcomer("silver"), "b"));

        AssertLegal();
    }

    [Theory, Catches(Rule.PlanGains)]
    public void A_plan_gives_up_the_running_size_along_with_a_half_bound_scale_up(Rule rule)
    {
        var pods = HalfScaledUp();

        WritePlan("Optimize", Eviction(pods[0]), Eviction(pods[1]), Binding(Newcomer("silver"), "b"));

        AssertBroken(rule);
    }

    [Fact]
    public void A_plan_with_a_lone_pod_is_not_priced()
    {
        var victim = Gold(replicas: 1);

        WritePlan("Optimize", Eviction(victim).Set("set", $"Pod/default/{victim.Name}"), Binding(Newcomer("silver"), "a"));

        AssertLegal();
    }

    [Fact]
    public void Plans_for_other_sets_and_nodes_may_run_side_by_side()
    {
        PlanToEvict("Optimize", Gold(replicas: 1));

        PlanToEvict("Optimize", Run(Add("batch", replicas: 1, cpu: 4), "b"));

        AssertLegal();
    }

    [Fact]
    public void A_plan_may_fill_a_node_that_another_is_done_with()
    {
        var victim = Run(Add("batch", replicas: 1, cpu: 2), "a");
        var arrived = Pending(Add("shop", replicas: 1, cpu: 2));
        WritePlan("Optimize", Binding(arrived, "a"), Binding(Launch(), "b"));
        Bind(arrived, "a");

        PlanToEvict("Optimize", victim);

        AssertLegal();
    }

    [Theory, Catches(Rule.PlansKeepApart)]
    public void Two_plans_fill_one_node(Rule rule)
    {
        var first = Run(Add("first", replicas: 1, cpu: 2), "a");
        var second = Run(Add("second", replicas: 1, cpu: 2), "a");
        PlanToEvict("Optimize", first);

        PlanToEvict("Optimize", second);

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.PlansKeepApart)]
    public void Two_plans_evict_from_one_set(Rule rule)
    {
        var pods = Run(Add("batch", replicas: 2, cpu: 1), "a", "b");
        PlanToEvict("Optimize", pods[0]);

        PlanToEvict("Optimize", pods[1]);

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.PlansShareTheCap)]
    public void Plans_that_are_each_within_the_cap_exceed_it_together(Rule rule)
    {
        var first = Run(Add("first", replicas: 3, cpu: 1), "a", "b", "c");
        var second = Run(Add("second", replicas: 3, cpu: 1), "b", "c", "d");
        var third = Run(Add("third", replicas: 3, cpu: 1), "c", "d", "a");
        PlanToEvict("Optimize", first);
        PlanToEvict("Optimize", second);

        PlanToEvict("Optimize", third);

        AssertBroken(rule);
    }

    /// <summary>The only running pod of a gold set.</summary>
    private StoredObject Gold(int replicas)
    {
        var pod = Run(Add("shop", replicas, cpu: 4, "gold"), "a")[0];
        PassDoubt();
        return pod;
    }

    /// <summary>A gold pair asks for one pod and then for three, and ends with one.</summary>
    private StoredObject LastOfPairThatAskedForOne(TimeSpan shrunkFor)
    {
        var shop = Add("shop", replicas: 2, cpu: 4, "gold");
        var pods = Run(shop, "a", "b");
        Resize(shop, 1);
        Api.Delete(pods[1].Path);
        Pass(shrunkFor);
        Api.Delete(Pending(shop).Path);
        Resize(shop, 3);
        PassDoubt();
        return pods[0];
    }

    /// <summary>A gold set of one asks for three, and gets a second pod.</summary>
    private StoredObject[] HalfScaledUp()
    {
        var shop = Add("shop", replicas: 1, cpu: 4, "gold");
        var first = Run(shop, "a");
        Resize(shop, 3);
        PassDoubt();
        return [.. first, .. Run(shop, "b")];
    }

    private StoredObject Newcomer(string serviceClass) => Pending(Add("newcomer", replicas: 1, cpu: 4, serviceClass));
}
