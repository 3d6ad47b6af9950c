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
        var occupants = seen.Room.Occupants(node);
        if (!seen.Room.Fit(node, occupants))
        {
            yield return new(Rule.NodeIsNotOverbooked, $"{pod} overbooks {node}");
        }

        if (!seen.Room.Accepts(node, tenant))
        {
            yield return new(Rule.NodeSuitsThePod, $"{pod} may not run on {node}");
        }

        foreach (var plan in seen.RunningPlans().Where(plan => TakesReservedRoom(pod, tenant, plan)))
        {
            yield return new(Rule.ReservedRoomIsKept, $"{pod} took room on {node} that plan {plan.Name} had reserved");
        }

        foreach (var nominee in seen.Room.KnownNominees(pod).Where(nominee => TakesRoomOf(nominee, pod)))
        {
            yield return new(Rule.NominatedRoomIsKept, $"{pod} took the room on {node} that {nominee} was nominated for");
        }

        // The pods of a deleted service are no longer a set.
        if (tenant.IsDeleted)
        {
            yield break;
        }

        if (seen.Running(tenant).Exists(other => other.NodeName == node && other.Uid != pod.Uid && !Tenant.AreSuccessive(other, pod)))
        {
            yield return new(Rule.MembersKeepApart, $"{pod} shares {node} with its own set");
        }

        // A set that runs gets whatever replacements exist, and to the operator a set runs until it sees the last pod go.
        var startsSet = seen.Running(tenant).Count <= 1 && seen.LostLately(tenant) == 0;
        if (startsSet && !seen.HasRoom(tenant, seen.WholeAt(tenant), other => LeavesForMoveOf(tenant, other)))
        {
            yield return new(Rule.WholeSetHasRoom, $"{pod} was bound before its set had room");
        }

        if (StartsScaleUp(pod, tenant) && !seen.HasRoom(tenant, LeastAskedWhenPlanned(pod, tenant)))
        {
            yield return new(Rule.WholeScaleUpHasRoom, $"{pod} was bound before the rest of its scale-up had room");
        }
    }

    /// <summary>A set that moves comes back pod by pod, each once its plan has freed the room.</summary>
    private bool LeavesForMoveOf(Tenant tenant, StoredObject pod) =>
        seen.RunningPlans()
            .Any(plan => plan.Evicts(pod) && plan.Binds.Any(bind => bind.Tenant == tenant.Name && bind.Replaces is not null));

    /// <summary>A preemption takes time, and still completes its scale-up if the tenant has asked for more meanwhile.</summary>
    private int LeastAskedWhenPlanned(StoredObject pod, Tenant tenant)
    {
        var plan = seen.RunningPlans().FirstOrDefault(plan => plan.IsForOthers && plan.Binds.Any(bind => bind.Uid == pod.Uid));
        var earlier = plan is null ? [] : tenant.SizesSince(plan.CreatedAt - Observations.Doubt);
        return earlier.Where(size => size >= seen.SizeOf(tenant)).Concat(seen.AskedLately(tenant)).Min();
    }

    private bool TakesRoomOf(StoredObject nominee, StoredObject pod)
    {
        var others = seen.Room.Occupants(pod.NodeName).FindAll(other => other.IsActive && other.Uid != pod.Uid);
        return seen.Room.Fit(pod.NodeName, [.. others, nominee]) && !seen.Room.Fit(pod.NodeName, [.. others, nominee, pod]);
    }

    /// <summary>Whether the pod is one more than the largest size that the set has reached, and replaces none.</summary>
    private bool StartsScaleUp(StoredObject pod, Tenant tenant)
    {
        if (tenant.PartialLevels || Tenant.IsSide(pod))
        {
            return false;
        }

        var isRollout = seen.Running(tenant).Exists(other => Tenant.AreSuccessive(other, pod)) || FollowsItsPredecessor(pod);
        var planned = seen.RunningPlans().SelectMany(plan => plan.Binds);
        var isMove = planned.Any(bind => bind.Tenant == tenant.Name && bind.Replaces is not null);
        var largest = seen.SizesReached(tenant).DefaultIfEmpty().Max();
        return !isRollout && !isMove && largest > 0 && seen.SizeOf(tenant) == largest + 1;
    }

    /// <summary>A rollout in place stops the old pod first, so the new one only restores the set's size.</summary>
    private bool FollowsItsPredecessor(StoredObject pod) =>
        seen.RunningPlans()
            .Where(plan => plan.Purpose == "Replace" && plan.Binds.Count() <= plan.Evictions.Count())
            .Any(plan => plan.Binds.Any(bind => bind.Uid == pod.Uid));

    /// <summary>A plan holds its room for as long as its stored status says that it runs, even if it is being given up.</summary>
    private bool TakesReservedRoom(StoredObject pod, Tenant tenant, StoredPlan plan)
    {
        // The status of a plan that only binds is written late, so it does not tell whether the plan still runs.
        if (!plan.IsForOthers)
        {
            return false;
        }

        var binds = plan.Binds.Where(bind => bind.Node == pod.NodeName).ToList();
        if (binds.Exists(bind => bind.Uid == pod.Uid || (bind.Uid is null && bind.Tenant == tenant.Name)))
        {
            return false;
        }

        var staying = seen.Room.Occupants(pod.NodeName).FindAll(other => other.IsActive && !plan.Evicts(other));
        var reserved = binds.Select(bind => seen.ReservedBy(bind, plan)).OfType<Amounts>().ToList();
        return reserved.Count > 0 && !seen.Room.Fit(pod.NodeName, staying.Select(other => other.Requests).Concat(reserved));
    }
}
