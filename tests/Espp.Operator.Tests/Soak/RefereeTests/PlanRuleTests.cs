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
    public void A_plan_with_a_lone_pod_is_not_priced()
    {
        var victim = Gold(replicas: 1);

        WritePlan("Optimize", Eviction(victim).Set("set", $"Pod/default/{victim.Name}"), Binding(Newcomer("silver"), "a"));

        AssertLegal();
    }

    /// <summary>The only running pod of a gold set.</summary>
    private StoredObject Gold(int replicas)
    {
        var pod = Run(Add("shop", replicas, cpu: 4, "gold"), "a")[0];
        PassDoubt();
        return pod;
    }

    private StoredObject Newcomer(string serviceClass) => Pending(Add("newcomer", replicas: 1, cpu: 4, serviceClass));
}
