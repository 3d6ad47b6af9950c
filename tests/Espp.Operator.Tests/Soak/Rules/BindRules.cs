using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak.Rules;

/// <summary>Judges a pod that has just been bound.</summary>
internal sealed class BindRules(Observations seen)
{
    public IEnumerable<Violation> Judge(StoredObject pod)
    {
        if (seen.TenantOf(pod) is not { } tenant)
        {
            yield return new(Rule.RefusedPodStaysUnbound, $"{pod} was bound, although it should have been refused");
            yield break;
        }

        var node = pod.NodeName;
        var occupants = seen.Occupants(node);
        if (!seen.Fit(node, occupants.Select(seen.RequestOf)))
        {
            yield return new(Rule.NodeIsNotOverbooked, $"{pod} overbooks {node}");
        }

        if (!seen.Accepts(node, tenant))
        {
            yield return new(Rule.NodeSuitsThePod, $"{pod} may not run on {node}");
        }

        foreach (var plan in seen.RunningPlans().Where(plan => TakesReservedRoom(pod, tenant, plan)))
        {
            yield return new(Rule.ReservedRoomIsKept, $"{pod} took room on {node} that plan {plan.Name} had reserved");
        }

        // The pods of a deleted service are no longer a set.
        if (tenant.IsDeleted)
        {
            yield break;
        }

        if (occupants.Count(other => seen.TenantOf(other) == tenant) != 1)
        {
            yield return new(Rule.MembersKeepApart, $"{pod} shares {node} with its own set");
        }

        if (seen.Running(tenant).Count <= 1 && !seen.HasRoom(tenant, seen.WholeAt(tenant)))
        {
            yield return new(Rule.WholeSetHasRoom, $"{pod} was bound before its set had room");
        }

        if (StartsScaleUp(pod, tenant) && !seen.HasRoom(tenant, seen.AskedLately(tenant).Min()))
        {
            yield return new(Rule.WholeScaleUpHasRoom, $"{pod} was bound before the rest of its scale-up had room");
        }
    }

    /// <summary>Whether the pod is one more than the largest size that the set has reached, and replaces none.</summary>
    private bool StartsScaleUp(StoredObject pod, Tenant tenant)
    {
        if (tenant.PartialLevels || Tenant.IsSide(pod))
        {
            return false;
        }

        var isRollout = seen.Running(tenant).Exists(other => !Tenant.IsSide(other) && Tenant.RevisionOf(other) != Tenant.RevisionOf(pod));
        var planned = seen.RunningPlans().SelectMany(plan => plan.Binds);
        var isMove = planned.Any(bind => bind.Tenant == tenant.Name && bind.Replaces is not null);
        var largest = seen.SizesReached(tenant).DefaultIfEmpty().Max();
        return !isRollout && !isMove && largest > 0 && seen.SizeOf(tenant) == largest + 1;
    }

    /// <summary>A plan holds its room for as long as its stored status says that it runs, even if it is being given up.</summary>
    private bool TakesReservedRoom(StoredObject pod, Tenant tenant, StoredPlan plan)
    {
        // The status of a plan that only binds is written late, so it does not tell whether the plan still runs.
        if (plan.Purpose != "Optimize")
        {
            return false;
        }

        var binds = plan.Binds.Where(bind => bind.Node == pod.NodeName).ToList();
        if (binds.Exists(bind => bind.Uid == pod.Uid || (bind.Uid is null && bind.Tenant == tenant.Name)))
        {
            return false;
        }

        var staying = seen.Occupants(pod.NodeName).FindAll(other => other.IsActive && !plan.Evicts(other));
        var reserved = binds.Select(bind => ReservedBy(bind, staying)).OfType<Amounts>().ToList();
        return reserved.Count > 0 && !seen.Fit(pod.NodeName, staying.Select(seen.RequestOf).Concat(reserved));
    }

    /// <returns>Null once the bind's pod has arrived, or never will.</returns>
    private Amounts? ReservedBy(StoredAction bind, List<StoredObject> staying)
    {
        if (bind.State is "Done" or "Failed")
        {
            return null;
        }

        // The replacement of a moved pod has no UID when the plan is written.
        if (bind.Uid is null)
        {
            var hasArrived = staying.Exists(other => seen.TenantOf(other)?.Name == bind.Tenant);
            return hasArrived ? null : bind.Requests;
        }

        return seen.FindPod(bind.Uid) is { IsBound: false, IsActive: true } waiting ? seen.RequestOf(waiting) : null;
    }
}
