using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Operator.Tests.Soak.Rules;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak.RefereeTests;

/// <summary>A pause is never a death.</summary>
public sealed class SurvivalRuleTests : StagedCluster
{
    [Theory, Catches(Rule.NoJobFails)]
    public void A_job_loses_more_pods_than_its_backoff_limit(Rule rule)
    {
        Preempt(StartJob(backoffLimit: 1));

        AssertBroken(rule);
    }

    [Theory]
    [InlineData(2, false)]
    [InlineData(0, true)]
    public void A_job_may_be_evicted_if_its_limit_or_its_policy_covers_that(int backoffLimit, bool ignoresDisruptions)
    {
        Preempt(StartJob(backoffLimit, ignoresDisruptions));

        AssertLegal();
    }

    [Theory, Catches(Rule.NoJobFails)]
    public void An_earlier_failure_has_used_up_the_limit(Rule rule)
    {
        var pods = StartJob(backoffLimit: 1);
        Api.Delete(pods[1].Path);
        PassDoubt();

        Preempt(pods[0]);

        AssertBroken(rule);
    }

    [Fact]
    public void A_failure_of_a_moment_ago_may_be_overlooked()
    {
        var pods = StartJob(backoffLimit: 1);
        Api.Delete(pods[1].Path);

        Preempt(pods[0]);

        AssertLegal();
    }

    [Theory, Catches(Rule.VictimCanComeBack)]
    public void A_run_once_pod_is_evicted(Rule rule)
    {
        Preempt(Start(new("task", replicas: 1, Now) { Cpu = 1, Workload = Workload.RunOnce }, "a"));

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.VictimCanComeBack)]
    public void A_job_with_a_deadline_is_suspended(Rule rule)
    {
        PlanToEvict("Optimize", Start(new("batch", replicas: 1, Now) { Cpu = 1, Workload = Workload.Job, HasDeadline = true }, "a"));

        Suspend();

        AssertBroken(rule);
    }

    [Fact]
    public void A_job_may_be_suspended_by_a_plan_that_evicts_all_its_pods()
    {
        PlanToEvict("Optimize", StartJob(backoffLimit: 0));

        Suspend();

        AssertLegal();
    }

    [Theory, Catches(Rule.EvictionHasARunningPlan)]
    public void A_suspension_ends_a_pod_that_the_plan_leaves_out(Rule rule)
    {
        PlanToEvict("Optimize", StartJob(backoffLimit: 0)[0]);

        Suspend();

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.BudgetIsKept)]
    public void A_suspension_gets_round_a_budget(Rule rule)
    {
        PlanToEvict(
            "Optimize",
            Start(
                new("batch", replicas: 1, Now)
                {
                    Cpu = 1,
                    Workload = Workload.Job,
                    Budget = BudgetKind.OneAvailable,
                },
                "a"
            )
        );

        Suspend();

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.SuspensionIsMarked)]
    public void A_suspension_leaves_no_mark(Rule rule)
    {
        PlanToEvict("Optimize", StartJob(backoffLimit: 0));

        Suspend(marked: false);

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.NoJobStaysSuspended)]
    public void A_job_is_never_resumed(Rule rule)
    {
        var plan = PlanToEvict("Optimize", StartJob(backoffLimit: 0));
        Suspend();
        WritePlanStatus(plan, "{phase: Failed}");
        Cordon("a", "b", "c", "d");
        Pass(RestRules.Quiet * 2);

        Referee.JudgeRest();

        AssertBroken(rule);
    }

    private StoredObject[] StartJob(int backoffLimit, bool ignoresDisruptions = false)
    {
        var batch = new Tenant("batch", replicas: 2, Now)
        {
            Cpu = 1,
            Workload = Workload.Job,
            BackoffLimit = backoffLimit,
            IgnoresDisruptions = ignoresDisruptions,
        };
        return Start(batch, "a", "b");
    }

    private void Preempt(params StoredObject[] victims)
    {
        PlanToEvict("Optimize", victims);
        Array.ForEach(victims, victim => Evict(victim));
    }

    private void Suspend(bool marked = true)
    {
        var patch = JsonPaths.With("spec.suspend", true);
        var body = marked ? patch.Annotated("espp.dev/suspended-by", "plan") : patch;
        Send("PATCH", ResourceKind.Job.Path(World.Namespace, "batch"), body, ApiRequest.MergePatch);
    }
}
