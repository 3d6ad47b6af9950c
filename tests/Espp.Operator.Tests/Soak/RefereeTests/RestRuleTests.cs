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

    [Theory, Catches(Rule.ReplacementsAreBound)]
    public void A_set_is_left_partial_beside_free_nodes(Rule rule)
    {
        LoseOneOfTwo(Add("shop", replicas: 2, cpu: 1));

        Rest();

        AssertBroken(rule);
    }

    [Fact]
    public void A_partial_set_that_shrank_and_grew_again_waits_for_its_whole_scale_up()
    {
        LoseOneAndAskForFive(shrinksFirst: true);

        Rest();

        AssertLegal();
    }

    [Theory, Catches(Rule.ReplacementsAreBound)]
    public void A_status_claims_a_scale_down_that_nobody_asked_for(Rule rule)
    {
        LoseOneAndAskForFive(shrinksFirst: false);

        Rest();

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.ReplacementsAreBound)]
    public void A_replacement_waits_because_another_does_not_exist(Rule rule)
    {
        var web = Add(new("web", replicas: 3, Now) { Cpu = 1, Workload = Workload.Deployment });
        Run(web, "a");
        Report(web, bound: 1);
        Pending(web);

        Rest();

        AssertBroken(rule);
    }

    [Fact]
    public void A_set_may_stay_partial_while_its_missing_pod_has_no_room()
    {
        LoseOneOfTwo(Add("shop", replicas: 2, cpu: 1));
        Cordon("b", "c", "d");

        Rest();

        AssertLegal();
    }

    [Fact]
    public void A_set_may_stay_partial_while_its_owner_makes_no_replacement()
    {
        LoseOneOfTwo(Add(new("batch", replicas: 2, Now) { Cpu = 1, Workload = Workload.Job }));

        Rest();

        AssertLegal();
    }

    [Theory, Catches(Rule.LeftoversYield)]
    public void A_partial_set_keeps_the_room_that_another_waits_for(Rule rule)
    {
        LoseOneOfTwo(Add("shop", replicas: 2, cpu: 1));
        Cordon("b", "c", "d");
        Launch();

        Rest();

        AssertBroken(rule);
    }

    [Fact]
    public void A_set_that_started_at_its_former_size_is_no_leftover()
    {
        var (shop, _) = StartPairJustAfterItsScaleUp();
        Report(shop, bound: 2);

        Rest();

        AssertLegal();
    }

    [Theory, Catches(Rule.LeftoversYield)]
    public void A_set_that_started_at_its_former_size_loses_a_pod_and_keeps_its_room(Rule rule)
    {
        var (shop, onB) = StartPairJustAfterItsScaleUp();
        Cordon("b");
        Api.Delete(onB.Path);
        Report(shop, bound: 1);

        Rest();

        AssertBroken(rule);
    }

    [Fact]
    public void A_set_that_was_whole_just_before_its_scale_up_is_no_leftover()
    {
        var shop = Add("shop", replicas: 1, cpu: 1);
        Run(shop, "a");
        Resize(shop, 2);
        Report(shop, bound: 1);
        Cordon("b", "c", "d");
        Launch();

        Rest();

        AssertLegal();
    }

    [Theory]
    [InlineData(true, false)]
    [InlineData(false, true)]
    public void A_budget_or_an_annotation_may_keep_leftovers_in_the_way(bool hasBudget, bool doNotEvict)
    {
        var budget = hasBudget ? BudgetKind.OneAvailable : BudgetKind.None;
        LoseOneOfTwo(Add(new("shop", replicas: 2, Now) { Cpu = 1, Budget = budget, DoNotEvict = doNotEvict }));
        Cordon("b", "c", "d");
        Launch();

        Rest();

        AssertLegal();
    }

    [Theory, Catches(Rule.NoSetWaitsWithRoom)]
    public void A_scale_up_is_left_half_bound_beside_a_free_node(Rule rule)
    {
        BindHalfOfAScaleUp(PlacedPair());

        Rest();

        AssertBroken(rule);
    }

    [Fact]
    public void A_scale_up_may_stay_half_bound_while_the_rest_has_no_room()
    {
        BindHalfOfAScaleUp(PlacedPair());
        Cordon("d");

        Rest();

        AssertLegal();
    }

    [Theory, Catches(Rule.NoSetWaitsWithRoom)]
    public void A_service_with_limits_does_not_follow_its_owner(Rule rule)
    {
        AutoscaleFromTwoToFour(followsOwner: true);

        Rest();

        AssertBroken(rule);
    }

    [Fact]
    public void A_service_without_limits_leaves_its_owners_extra_pods_waiting()
    {
        AutoscaleFromTwoToFour(followsOwner: false);

        Rest();

        AssertLegal();
    }

    [Theory, Catches(Rule.RolloutsFinish)]
    public void A_rollout_stalls_although_the_successor_fits_beside_its_predecessor(Rule rule)
    {
        RollOutOnFourNodes(cpu: 2);

        Rest();

        AssertBroken(rule);
    }

    [Fact]
    public void A_rollout_may_wait_for_room()
    {
        RollOutOnFourNodes(cpu: 3);

        Rest();

        AssertLegal();
    }

    [Fact]
    public void A_scale_up_without_room_may_wait_at_the_old_size()
    {
        var shop = PlacedPair();
        Resize(shop, 5);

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

    private void AutoscaleFromTwoToFour(bool followsOwner)
    {
        var web = new Tenant("web", replicas: 2, Now) { Cpu = 1, Workload = Workload.Deployment, FollowsOwner = followsOwner };
        Start(web, "a", "b");
        Report(web, bound: 2, "Placed");
        web.ScaleOwner(4, Now);
        Deploy(web);
    }

    private void RollOutOnFourNodes(int cpu)
    {
        var web = new Tenant("web", replicas: 4, Now)
        {
            Cpu = cpu,
            Workload = Workload.Deployment,
            Strategy = "{rollingUpdate: {maxUnavailable: 0}}",
        };
        Start(web, "a", "b", "c", "d");
        Report(web, bound: 4, "Placed");
        web.Revision++;
        Deploy(web);
    }

    private (Tenant Shop, StoredObject OnB) StartPairJustAfterItsScaleUp()
    {
        var shop = Add("shop", replicas: 2, cpu: 1);
        Resize(shop, 4);
        var pods = Run(shop, "a", "b");
        Cordon("c", "d");
        Launch();
        return (shop, pods[1]);
    }

    /// <summary>A set of three is left with one pod, reports a demand of two, and gets a second pod.</summary>
    private void LoseOneAndAskForFive(bool shrinksFirst)
    {
        var shop = Add("shop", replicas: 3, cpu: 1);
        var pods = Run(shop, "a", "b", "c");
        WriteStatus(shop, "{phase: Placed, components: [{name: main, demanded: 3, bound: 3}]}");
        Array.ForEach(pods[1..], pod => Api.Delete(pod.Path));
        Resize(shop, shrinksFirst ? 2 : 3);
        WriteStatus(shop, "{phase: Degraded, components: [{name: main, demanded: 2, bound: 1}]}");
        Resize(shop, 5);
        PassDoubt();
        Run(shop, "b");
        Report(shop, bound: 2);
    }

    private void LoseOneOfTwo(Tenant tenant)
    {
        var pods = Run(tenant, "a", "b");
        Api.Delete(pods[1].Path);
        Report(tenant, bound: 1);
    }

    private void BindHalfOfAScaleUp(Tenant tenant)
    {
        Resize(tenant, 4);
        Run(tenant, "c");
        Report(tenant, bound: 3);
    }
}
