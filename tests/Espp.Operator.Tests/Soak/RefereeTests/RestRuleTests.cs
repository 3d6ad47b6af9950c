using Espp.Operator.Tests.Soak.Rules;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak.RefereeTests;

public sealed class RestRuleTests : StagedCluster
{
    [Theory, Catches(Rule.WritesStop)]
    public void The_operator_keeps_writing(Rule rule)
    {
        Report(Add("huge", replicas: 1, cpu: 5), bound: 0);

        Referee.JudgeRest();

        AssertBroken(rule);
    }

    [Fact]
    public void The_lease_may_be_written_for_ever()
    {
        Send("POST", ResourceKind.Lease.Path(World.Namespace), Manifest(ResourceKind.Lease, "espp"));

        Referee.JudgeRest();

        AssertLegal();
    }

    [Theory, Catches(Rule.PlansEnd)]
    public void A_plan_is_left_running(Rule rule)
    {
        WritePlanStatus(WritePlan("Place"), "{phase: Executing}");

        Rest();

        AssertBroken(rule);
    }

    [Fact]
    public void A_plan_may_have_failed()
    {
        WritePlanStatus(WritePlan("Place"), "{phase: Failed}");

        Rest();

        AssertLegal();
    }

    [Theory, Catches(Rule.NoSetIsPartial)]
    public void A_set_is_left_partial(Rule rule)
    {
        LoseOneOfTwo(Add("shop", replicas: 2, cpu: 1));

        Rest();

        AssertBroken(rule);
    }

    [Fact]
    public void A_disruption_budget_may_keep_a_set_partial()
    {
        LoseOneOfTwo(Add(new("shop", replicas: 2, Now) { Cpu = 1, HasBudget = true }));

        Rest();

        AssertLegal();
    }

    [Fact]
    public void Do_not_evict_may_keep_a_set_partial()
    {
        LoseOneOfTwo(Add(new("shop", replicas: 2, Now) { Cpu = 1, DoNotEvict = true }));

        Rest();

        AssertLegal();
    }

    [Theory, Catches(Rule.NoSetIsPartial)]
    public void A_set_falls_back_from_a_scale_up_that_was_reported(Rule rule)
    {
        var shop = PlacedPair();
        Resize(shop, 4);
        var added = Run(shop, "c", "d");
        Report(shop, bound: 4, "Placed");
        Array.ForEach(added, pod => Api.Delete(pod.Path));
        LeaveAt(shop, 2);

        Rest();

        AssertBroken(rule);
    }

    [Fact]
    public void A_set_may_fall_back_from_a_scale_up_that_no_status_reported()
    {
        var shop = PlacedPair();
        Resize(shop, 4);
        var added = Run(shop, "c", "d");
        Array.ForEach(added, pod => Api.Delete(pod.Path));
        LeaveAt(shop, 2);

        Rest();

        AssertLegal();
    }

    [Theory, Catches(Rule.NoScaleUpIsHalfBound)]
    public void A_scale_up_is_left_half_bound(Rule rule)
    {
        BindHalfOfAScaleUp(PlacedPair());

        Rest();

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.NoScaleUpIsHalfBound)]
    public void A_scale_up_loses_a_pod_before_it_is_reported_and_keeps_the_rest(Rule rule)
    {
        var shop = PlacedPair();
        Resize(shop, 4);
        var added = Run(shop, "c", "d");
        Api.Delete(added[1].Path);
        LeaveAt(shop, 3);

        Rest();

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.NoScaleUpIsHalfBound)]
    public void A_scale_up_is_left_at_a_size_that_the_set_gave_up_long_ago(Rule rule)
    {
        var shop = PlacedPair();
        Resize(shop, 3);
        var third = Run(shop, "c")[0];
        Resize(shop, 2);
        Delete(third);
        PassDoubt();
        BindHalfOfAScaleUp(shop);

        Rest();

        AssertBroken(rule);
    }

    [Fact]
    public void A_scale_up_without_room_may_wait_at_the_old_size()
    {
        var shop = PlacedPair();
        Resize(shop, 5);

        Rest();

        AssertLegal();
    }

    [Fact]
    public void A_set_with_partial_levels_may_rest_at_any_size()
    {
        var shop = Add(new("shop", replicas: 2, Now) { Cpu = 1, PartialLevels = true });
        Run(shop, "a", "b");
        BindHalfOfAScaleUp(shop);

        Rest();

        AssertLegal();
    }

    [Fact]
    public void A_disruption_budget_may_keep_half_a_scale_up()
    {
        var shop = Add(new("shop", replicas: 2, Now) { Cpu = 1, HasBudget = true });
        Run(shop, "a", "b");
        BindHalfOfAScaleUp(shop);

        Rest();

        AssertLegal();
    }

    [Theory, Catches(Rule.NoSetWaitsWithRoom)]
    public void A_set_waits_beside_free_nodes(Rule rule)
    {
        Add("shop", replicas: 4, cpu: 4);

        Rest();

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.NoSetWaitsWithRoom)]
    public void A_scale_up_waits_beside_free_nodes(Rule rule)
    {
        Resize(PlacedPair(), 4);

        Rest();

        AssertBroken(rule);
    }

    [Fact]
    public void A_set_may_wait_for_room()
    {
        Foreign("a", cpu: 1);
        Add("shop", replicas: 4, cpu: 4);

        Rest();

        AssertLegal();
    }

    [Theory, Catches(Rule.StatusCountsItsPods)]
    public void A_status_misses_a_pod(Rule rule)
    {
        Report(PlacedPair(), bound: 1);

        Rest();

        AssertBroken(rule);
    }

    private void Rest()
    {
        Pass(RestRules.Quiet + TimeSpan.FromSeconds(1));
        Referee.JudgeRest();
    }

    private void Report(Tenant tenant, int bound, string phase = "Degraded") =>
        WriteStatus(tenant, $"{{phase: {phase}, components: [{{name: main, bound: {bound}}}]}}");

    private Tenant PlacedPair()
    {
        var shop = Add("shop", replicas: 2, cpu: 1);
        Run(shop, "a", "b");
        Report(shop, bound: 2, "Placed");
        PassDoubt();
        return shop;
    }

    /// <summary>Closes every node, so that the set cannot grow, and reports its size truly.</summary>
    private void LeaveAt(Tenant tenant, int size)
    {
        Cordon("a", "b", "c", "d");
        Report(tenant, size);
    }

    private void LoseOneOfTwo(Tenant tenant)
    {
        var pods = Run(tenant, "a", "b");
        Api.Delete(pods[1].Path);
        LeaveAt(tenant, 1);
    }

    private void BindHalfOfAScaleUp(Tenant tenant)
    {
        Resize(tenant, 4);
        Run(tenant, "c");
        LeaveAt(tenant, 3);
    }
}
