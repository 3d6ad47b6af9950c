using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak.Rules;

/// <summary>Judges the operator's eviction or deletion of a running pod, and its suspension of a Job.</summary>
internal sealed class RemovalRules(Observations seen)
{
    public IEnumerable<Violation> Judge(StoredObject pod, ApiRequest request)
    {
        if (seen.TenantOf(pod) is not { } tenant)
        {
            return [new(Rule.OnlyManagedPodsAreRemoved, $"{pod} is not managed, and was removed")];
        }

        var body = request.Body is { Length: > 0 } ? JsonNode.Parse(request.Body) : null;
        if (request.Method != "DELETE")
        {
            return JudgeEviction(pod, tenant, body.Text("deleteOptions.preconditions.uid"));
        }

        if (tenant.IsFromTemplate(pod) && !BreaksWholeSet(tenant))
        {
            return [];
        }

        // The Eviction API may wrongly refuse where it takes a budget's count from the service's scale.
        var mayBeMisled = tenant.IsFromTemplate(pod) && tenant.Budget is BudgetKind.OneUnavailable or BudgetKind.HalfAvailable;
        return mayBeMisled
            ? JudgeEviction(pod, tenant, body.Text("preconditions.uid"))
            : [new(Rule.OnlySurplusIsDeleted, $"{pod} was deleted, not evicted, and was no surplus")];
    }

    /// <summary>A suspension ends every pod of the Job, so each is judged as a victim.</summary>
    public IEnumerable<Violation> JudgeSuspension(StoredObject job)
    {
        var tenant = seen.Tenants.Single(candidate => candidate.Name == job.Name);
        var victims = seen.Running(tenant).FindAll(pod => !Tenant.IsSide(pod));
        var violations = victims.SelectMany(pod => JudgeVictim(pod, tenant)).Concat(JudgeBudget(tenant, victims));
        return job.ToJson().Map("metadata.annotations").ContainsKey("espp.dev/suspended-by")
            ? violations
            : violations.Append(new(Rule.SuspensionIsMarked, $"{job} was suspended with no mark by which to resume it"));
    }

    private IEnumerable<Violation> JudgeEviction(StoredObject pod, Tenant tenant, string? namedUid)
    {
        if (namedUid != pod.Uid)
        {
            yield return new(Rule.EvictionNamesItsUid, $"{pod} was evicted without its UID");
        }

        if (FailsItsJob(pod, tenant))
        {
            yield return new(Rule.NoJobFails, $"the eviction of {pod} exceeds the backoffLimit of its Job");
        }

        foreach (var violation in JudgeVictim(pod, tenant).Concat(JudgeBudget(tenant, [pod])))
        {
            yield return violation;
        }
    }

    private IEnumerable<Violation> JudgeVictim(StoredObject pod, Tenant tenant)
    {
        if (seen.RunningPlans().LastOrDefault(candidate => candidate.Evicts(pod)) is not { } plan)
        {
            yield return new(Rule.EvictionHasARunningPlan, $"{pod} was evicted outside a running plan");
            yield break;
        }

        foreach (var violation in new BeneficiaryRules(seen).Judge(pod, tenant, plan))
        {
            yield return violation;
        }

        if (!plan.IsForOthers)
        {
            yield break;
        }

        if (plan.Purpose == "Release" && BreaksWholeSet(tenant))
        {
            yield return new(Rule.WholeSetIsNotReleased, $"{pod} was released from a set that was whole");
        }

        // A class promises nothing to the leftovers of a set.
        var isMove = plan.Moves(pod.Uid);
        var isShielded = isMove ? tenant.NeverMoves : !tenant.IsPreemptible && plan.Purpose == "Optimize" && !seen.WasShortLately(tenant);
        if (tenant.DoNotEvict || tenant.IsCritical || isShielded)
        {
            yield return new(Rule.ProtectedPodStays, $"{pod} is protected, and was {(isMove ? "moved" : "preempted")}");
        }

        if (!Tenant.IsSide(pod) && (tenant.Workload == Workload.RunOnce || tenant.HasDeadline))
        {
            yield return new(Rule.VictimCanComeBack, $"{pod} may never run again, and was a victim");
        }
    }

    /// <summary>Goes by the set's true size, whatever the budget's status says.</summary>
    private IEnumerable<Violation> JudgeBudget(Tenant tenant, List<StoredObject> victims)
    {
        var expected = seen.WholeAt(tenant) + Math.Sign(tenant.SideCpu);
        var needed = tenant.Budget switch
        {
            BudgetKind.OneAvailable => 1,
            BudgetKind.OneUnavailable => expected - 1,
            BudgetKind.HalfAvailable => (expected + 1) / 2,
            _ => 0,
        };
        var staying = seen.Running(tenant).Count(pod => pod.IsReady && !victims.Exists(victim => victim.Uid == pod.Uid));
        if (!tenant.IsDeleted && victims.Exists(victim => victim.IsReady) && staying + seen.LostLately(tenant) < needed)
        {
            yield return new(Rule.BudgetIsKept, $"{tenant} is left with {staying} ready pods, and its budget needs {needed}");
        }
    }

    private bool FailsItsJob(StoredObject pod, Tenant tenant) =>
        tenant is { Workload: Workload.Job, IgnoresDisruptions: false }
        && !Tenant.IsSide(pod)
        && (seen.JobOf(tenant).Number("status.failed") ?? 0) - seen.FailedLately(tenant) >= tenant.BackoffLimit;

    private bool BreaksWholeSet(Tenant tenant)
    {
        var keepsEnough = seen.SizeOf(tenant) + seen.LostLately(tenant) >= seen.WholeAt(tenant);
        return !keepsEnough && !seen.WasShortLately(tenant);
    }
}
