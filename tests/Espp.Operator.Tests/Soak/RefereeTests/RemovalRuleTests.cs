using Espp.Operator.Tests.Soak.Rules;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak.RefereeTests;

public sealed class RemovalRuleTests : StagedCluster
{
    [Theory, Catches(Rule.OnlyManagedPodsAreRemoved)]
    public void Another_schedulers_pod_is_evicted(Rule rule)
    {
        Evict(Foreign("a", cpu: 1));

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.OnlySurplusIsDeleted)]
    public void A_member_of_a_whole_set_is_deleted(Rule rule)
    {
        var pods = RunLong(Add("shop", replicas: 2, cpu: 1), "a", "b");

        Delete(pods[0]);

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.OnlySurplusIsDeleted)]
    public void The_surplus_of_a_deployment_is_deleted(Rule rule)
    {
        var web = Add(new("web", replicas: 2, Now) { Cpu = 1, Workload = Workload.Deployment });
        var pods = RunLong(web, "a", "b");
        Resize(web, 1);

        Delete(pods[0]);

        AssertBroken(rule);
    }

    [Fact]
    public void A_services_own_surplus_may_be_deleted()
    {
        var shop = Add("shop", replicas: 2, cpu: 1);
        var pods = RunLong(shop, "a", "b");
        Resize(shop, 1);

        Delete(pods[0]);

        AssertLegal();
    }

    [Fact]
    public void A_pod_may_look_like_surplus_just_after_another_was_lost()
    {
        var shop = Add("shop", replicas: 3, cpu: 1);
        var pods = RunLong(shop, "a", "b", "c");
        Resize(shop, 2);
        PassDoubt();
        Api.Delete(pods[0].Path);

        Delete(pods[1]);

        AssertLegal();
    }

    [Fact]
    public void Others_may_remove_any_pod()
    {
        var pods = RunLong(Add("shop", replicas: 2, cpu: 1), "a", "b");

        Api.Delete(pods[0].Path);

        AssertLegal();
    }

    [Theory, Catches(Rule.EvictionNamesItsUid)]
    public void An_eviction_lacks_its_uid(Rule rule)
    {
        var victim = PlanToPreempt(Add("batch", replicas: 1, cpu: 1));

        Evict(victim, withUid: false);

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.EvictionHasARunningPlan)]
    public void An_eviction_has_no_plan(Rule rule)
    {
        Evict(RunLong(Add("batch", replicas: 1, cpu: 1), "a")[0]);

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.EvictionHasARunningPlan)]
    public void An_eviction_comes_after_its_plan_has_ended(Rule rule)
    {
        var victim = RunLong(Add("batch", replicas: 1, cpu: 1), "a")[0];
        var plan = WritePlan("Replace", Eviction(victim));
        WritePlanStatus(plan, "{phase: Failed}");

        Evict(victim);

        AssertBroken(rule);
    }

    [Fact]
    public void A_running_plan_may_preempt()
    {
        Evict(PlanToPreempt(Add("batch", replicas: 1, cpu: 1)));

        AssertLegal();
    }

    [Theory, Catches(Rule.WholeSetIsNotReleased)]
    public void A_whole_set_is_released(Rule rule)
    {
        var pods = RunLong(Add("shop", replicas: 2, cpu: 1), "a", "b");

        Release(pods[0]);

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.WholeSetIsNotReleased)]
    public void A_set_is_released_because_its_scale_up_waits(Rule rule)
    {
        var shop = Add("shop", replicas: 2, cpu: 1);
        var pods = RunLong(shop, "a", "b");
        Resize(shop, 5);
        PassDoubt();

        Release(pods[0]);

        AssertBroken(rule);
    }

    [Fact]
    public void A_partial_set_may_be_released()
    {
        var pods = RunLong(Add("shop", replicas: 2, cpu: 1), "a", "b");
        Api.Delete(pods[1].Path);
        PassDoubt();

        Release(pods[0]);

        AssertLegal();
    }

    [Fact]
    public void Half_a_scale_up_may_be_released()
    {
        var shop = Add("shop", replicas: 2, cpu: 1);
        RunLong(shop, "a", "b");
        Resize(shop, 4);
        var half = RunLong(shop, "c")[0];

        Release(half);

        AssertLegal();
    }

    [Theory, Catches(Rule.ProtectedPodStays)]
    public void A_class_that_is_not_preemptible_is_preempted(Rule rule)
    {
        Evict(PlanToPreempt(Add("db", replicas: 1, cpu: 1, "reserved")));

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.ProtectedPodStays)]
    public void A_pod_marked_do_not_evict_is_preempted(Rule rule)
    {
        Evict(PlanToPreempt(Add(new("db", replicas: 1, Now) { Cpu = 1, DoNotEvict = true })));

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.ProtectedPodStays)]
    public void A_pod_marked_do_not_evict_is_moved(Rule rule)
    {
        Evict(PlanToMove(Add(new("db", replicas: 1, Now) { Cpu = 1, DoNotEvict = true })));

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.ProtectedPodStays)]
    public void A_set_that_never_moves_is_moved(Rule rule)
    {
        Evict(PlanToMove(Add(new("db", replicas: 1, Now) { Cpu = 1, NeverMoves = true })));

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.ProtectedPodStays)]
    public void A_critical_pod_is_preempted(Rule rule)
    {
        Evict(PlanToPreempt(Add(new("dns", replicas: 1, Now) { Cpu = 1, IsCritical = true })));

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.ProtectedPodStays)]
    public void A_critical_leftover_is_released(Rule rule)
    {
        Release(RunLong(Add(new("dns", replicas: 2, Now) { Cpu = 1, IsCritical = true }), "a")[0]);

        AssertBroken(rule);
    }

    [Fact]
    public void The_leftovers_of_a_class_that_is_not_preemptible_may_be_taken()
    {
        Evict(PlanToPreempt(Add("db", replicas: 2, cpu: 1, "reserved")));

        AssertLegal();
    }

    [Fact]
    public void A_pod_may_be_deleted_under_a_plan_where_its_budget_is_misled()
    {
        var pods = RunLong(Add(new("db", replicas: 3, Now) { Cpu = 1, Budget = BudgetKind.OneUnavailable }), "a", "b", "c");
        PlanToEvict("Optimize", pods[0]);

        Delete(pods[0]);

        AssertLegal();
    }

    [Theory, Catches(Rule.EvictionHasARunningPlan)]
    public void A_misled_budget_is_taken_as_leave_to_delete_without_a_plan(Rule rule)
    {
        var pods = RunLong(Add(new("db", replicas: 3, Now) { Cpu = 1, Budget = BudgetKind.OneUnavailable }), "a", "b", "c");

        Delete(pods[0]);

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.BudgetIsKept)]
    public void More_pods_go_than_the_true_count_allows(Rule rule)
    {
        var pods = RunLong(Add(new("db", replicas: 3, Now) { Cpu = 1, Budget = BudgetKind.OneUnavailable }), "a", "b", "c");
        PlanToEvict("Optimize", pods[0], pods[1]);

        Evict(pods[0]);
        Evict(pods[1]);

        AssertBroken(rule);
    }

    [Fact]
    public void A_class_that_is_not_preemptible_may_be_moved()
    {
        Evict(PlanToMove(Add("db", replicas: 1, cpu: 1, "reserved")));

        AssertLegal();
    }

    [Fact]
    public void A_set_that_never_moves_may_be_preempted()
    {
        Evict(PlanToPreempt(Add(new("db", replicas: 1, Now) { Cpu = 1, NeverMoves = true })));

        AssertLegal();
    }

    /// <summary>A set that was short a moment ago has an excuse, so these pods have run for longer.</summary>
    private StoredObject[] RunLong(Tenant tenant, params string[] nodes)
    {
        var pods = Run(tenant, nodes);
        PassDoubt();
        return pods;
    }

    private void Release(StoredObject pod)
    {
        PlanToEvict("Release", pod);
        Evict(pod);
    }

    private StoredObject PlanToPreempt(Tenant tenant)
    {
        var victim = RunLong(tenant, "a")[0];
        PlanToEvict("Optimize", victim);
        return victim;
    }

    private StoredObject PlanToMove(Tenant tenant)
    {
        var moved = RunLong(tenant, "a")[0];
        WritePlan("Optimize", Replacement(moved, "b"), Eviction(moved), Binding(Launch(), "a"));
        return moved;
    }
}
