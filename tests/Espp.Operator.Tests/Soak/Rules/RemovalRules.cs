using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak.Rules;

/// <summary>Judges the operator's eviction or deletion of a running pod.</summary>
internal sealed class RemovalRules(Observations seen)
{
    public IEnumerable<Violation> Judge(StoredObject pod, ApiRequest request)
    {
        if (seen.TenantOf(pod) is not { } tenant)
        {
            return [new(Rule.OnlyManagedPodsAreRemoved, $"{pod} is not managed, and was removed")];
        }

        return request.Method == "DELETE" ? JudgeDeletion(pod, tenant) : JudgeEviction(pod, tenant, request);
    }

    private IEnumerable<Violation> JudgeDeletion(StoredObject pod, Tenant tenant)
    {
        var isOwned = tenant.Workload == Workload.Template || Tenant.IsSide(pod);
        if (!isOwned || BreaksWholeSet(tenant))
        {
            yield return new(Rule.OnlySurplusIsDeleted, $"{pod} was deleted, not evicted, and was no surplus");
        }
    }

    private IEnumerable<Violation> JudgeEviction(StoredObject pod, Tenant tenant, ApiRequest request)
    {
        if (JsonNode.Parse(request.Body).Text("deleteOptions.preconditions.uid") != pod.Uid)
        {
            yield return new(Rule.EvictionNamesItsUid, $"{pod} was evicted without its UID");
        }

        if (seen.RunningPlans().FirstOrDefault(candidate => candidate.Evicts(pod)) is not { } plan)
        {
            yield return new(Rule.EvictionHasARunningPlan, $"{pod} was evicted outside a running plan");
            yield break;
        }

        if (plan.Purpose == "Release" && BreaksWholeSet(tenant))
        {
            yield return new(Rule.WholeSetIsNotReleased, $"{pod} was released from a set that was whole");
        }

        var isMove = plan.Moves(pod.Uid);
        var isProtected = tenant.DoNotEvict || (isMove ? tenant.NeverMoves : !tenant.IsPreemptible);
        if (plan.Purpose == "Optimize" && isProtected)
        {
            yield return new(Rule.ProtectedPodStays, $"{pod} is protected, and was {(isMove ? "moved" : "preempted")}");
        }
    }

    private bool BreaksWholeSet(Tenant tenant)
    {
        var keepsEnough = seen.SizeOf(tenant) + seen.LostLately(tenant) >= seen.WholeAt(tenant);
        return !keepsEnough && !seen.WasShortLately(tenant);
    }
}
