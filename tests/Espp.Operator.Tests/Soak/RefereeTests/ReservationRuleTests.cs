using Espp.Operator.Tests.Soak.Rules;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak.RefereeTests;

public sealed class ReservationRuleTests : StagedCluster
{
    [Theory, Catches(Rule.ReservedRoomIsKept)]
    public void A_filler_takes_the_room_that_a_plan_has_freed(Rule rule)
    {
        FreeThreeCoresOfA();

        Run(Add("filler", replicas: 1, cpu: 2), "a");

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.ReservedRoomIsKept)]
    public void A_filler_takes_the_room_of_a_plan_that_is_given_up_and_still_runs(Rule rule)
    {
        var (plan, _) = FreeThreeCoresOfA();
        WritePlanStatus(plan, "{phase: Executing, actionStates: [Started, Skipped]}");

        Run(Add("filler", replicas: 1, cpu: 2), "a");

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.ReservedRoomIsKept)]
    public void A_filler_takes_the_room_of_a_replacement_that_does_not_exist_yet(Rule rule)
    {
        MoveThreeCoresToB();

        Run(Add("filler", replicas: 1, cpu: 2), "b");

        AssertBroken(rule);
    }

    [Fact]
    public void A_replacement_that_has_arrived_counts_once()
    {
        var small = MoveThreeCoresToB();
        Run(small, "b");

        Run(Add("filler", replicas: 1, cpu: 1), "b");

        AssertLegal();
    }

    [Fact]
    public void The_plans_own_pod_takes_its_room()
    {
        var (_, launch) = FreeThreeCoresOfA();

        Bind(launch, "a");

        AssertLegal();
    }

    [Fact]
    public void A_filler_may_take_what_the_plan_leaves_over()
    {
        FreeThreeCoresOfA();

        Run(Add("filler", replicas: 1, cpu: 1), "a");

        AssertLegal();
    }

    [Fact]
    public void A_plan_that_has_ended_holds_no_room()
    {
        var (plan, _) = FreeThreeCoresOfA();
        WritePlanStatus(plan, "{phase: Failed, actionStates: [Done, Skipped]}");

        Run(Add("filler", replicas: 1, cpu: 2), "a");

        AssertLegal();
    }

    [Fact]
    public void A_bind_that_has_failed_holds_no_room()
    {
        var (plan, _) = FreeThreeCoresOfA();
        WritePlanStatus(plan, "{phase: Executing, actionStates: [Done, Failed]}");

        Run(Add("filler", replicas: 1, cpu: 2), "a");

        AssertLegal();
    }

    [Fact]
    public void A_pod_that_is_gone_holds_no_room()
    {
        var (_, launch) = FreeThreeCoresOfA();
        Api.Delete(launch.Path);

        Run(Add("filler", replicas: 1, cpu: 2), "a");

        AssertLegal();
    }

    [Fact]
    public void A_plan_that_only_binds_may_have_ended_before_its_status_says_so()
    {
        WritePlan("Place", Binding(Pending(Add("launch", replicas: 1, cpu: 3)), "a"));

        Run(Add("filler", replicas: 1, cpu: 2), "a");

        AssertLegal();
    }

    private (string Plan, StoredObject Launch) FreeThreeCoresOfA()
    {
        var victim = Run(Add("batch", replicas: 1, cpu: 4), "a")[0];
        var launch = Pending(Add("launch", replicas: 1, cpu: 3, "platinum"));
        var plan = WritePlan("Optimize", Eviction(victim), Binding(launch, "a"));
        Evict(victim);
        PassDoubt();
        return (plan, launch);
    }

    private Tenant MoveThreeCoresToB()
    {
        var small = Add("small", replicas: 1, cpu: 3);
        var moved = Run(small, "a")[0];
        var launch = Pending(Add("launch", replicas: 1, cpu: 4));
        WritePlan("Optimize", Replacement(moved, "b"), Eviction(moved), Binding(launch, "a"));
        return small;
    }
}
