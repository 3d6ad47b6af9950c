using Espp.Operator.Tests.Soak.Rules;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak.RefereeTests;

/// <summary>Red is guaranteed 8 cores and limited to 14. Blue is guaranteed 6.</summary>
public sealed class QueueRuleTests : StagedCluster
{
    [Theory, Catches(Rule.QueueLimitIsKept)]
    public void A_bind_passes_a_limit(Rule rule)
    {
        Run(In(QueueTerms.Red, "large", replicas: 4), "a", "b", "c", "d");

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.GuaranteeIsKept)]
    public void A_plan_takes_guaranteed_room_for_an_outsider(Rule rule)
    {
        PlanToEvict("Optimize", RedSingles("a", "b")[0]);

        AssertBroken(rule);
    }

    [Fact]
    public void A_plan_may_take_borrowed_room()
    {
        PlanToEvict("Optimize", RedSingles("a", "b", "c")[0]);

        AssertLegal();
    }

    [Fact]
    public void A_reclaim_may_lose_money()
    {
        var victim = RedSingles("a", "b", "c")[0];

        WritePlan("Optimize", Eviction(victim), Binding(Pending(In(QueueTerms.Blue, "owner", serviceClass: "bronze")), "a"));

        AssertLegal();
    }

    [Theory, Catches(Rule.PlanGains)]
    public void A_plan_loses_money_for_a_set_beyond_its_guarantee(Rule rule)
    {
        var victim = RedSingles("a", "b", "c")[0];
        Run(In(QueueTerms.Blue, "first"), "d");

        WritePlan("Optimize", Eviction(victim), Binding(Pending(In(QueueTerms.Blue, "second", serviceClass: "bronze")), "a"));

        AssertBroken(rule);
    }

    [Fact]
    public void A_victim_may_free_a_limit_and_no_node()
    {
        var victim = RedSingles("a", "b", "c")[0];
        WritePlan("Optimize", Eviction(victim), Binding(Pending(In(QueueTerms.Red, "dear", serviceClass: "gold")), "d"));

        Evict(victim);

        AssertLegal();
    }

    [Theory, Catches(Rule.DisruptionHasABeneficiary)]
    public void A_victim_frees_neither_a_limit_nor_a_node_of_the_newcomers(Rule rule)
    {
        var victim = RedSingles("a", "b", "c")[0];
        WritePlan("Optimize", Eviction(victim), Binding(Pending(In(QueueTerms.Common, "dear", serviceClass: "gold")), "d"));

        Evict(victim);

        AssertBroken(rule);
    }

    [Theory]
    [InlineData(2, false)]
    [InlineData(4, true)]
    public void Only_a_limit_excuses_a_wait_with_room(int cpu, bool isExcused)
    {
        RedSingles("a", "b", "c");
        Add(new("waiting", replicas: 1, Now) { Cpu = cpu, Queue = QueueTerms.Red });

        var broken = new RestRules(Referee.Seen).Judge().Select(violation => violation.Rule);

        Assert.Equal(isExcused, !broken.Contains(Rule.NoSetWaitsWithRoom));
    }

    private Tenant In(QueueTerms queue, string name, int replicas = 1, string serviceClass = "silver") =>
        Add(new(name, replicas, Now) { Cpu = 4, Class = serviceClass, Queue = queue });

    private StoredObject[] RedSingles(params string[] nodes)
    {
        var pods = Array.ConvertAll(nodes, node => Run(In(QueueTerms.Red, $"on-{node}"), node)[0]);
        PassDoubt();
        return pods;
    }
}
