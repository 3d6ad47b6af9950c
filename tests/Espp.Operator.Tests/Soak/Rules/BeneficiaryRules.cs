using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak.Rules;

/// <summary>Judges for whom a plan disturbs a pod. No node of the soak has an opening cost, so none is emptied for its own sake.</summary>
internal sealed class BeneficiaryRules(Observations seen)
{
    public IEnumerable<Violation> Judge(StoredObject pod, Tenant tenant, StoredPlan plan)
    {
        if (!plan.IsForOthers)
        {
            var isOwnRequest = tenant.IsOutdated(pod) || seen.Room.IsGone(pod.NodeName);
            return isOwnRequest ? [] : [new(Rule.DisruptionHasABeneficiary, $"{pod} was replaced, which its tenant had not asked for")];
        }

        var arrivals = plan.Binds.Where(bind => bind.Replaces is null && !seen.EndedLongAgo(bind.Uid)).ToList();
        if (arrivals.Count == 0 || !(UsesRoomOf(tenant, plan) || new QueueRules(seen).FreesLimit(tenant, plan)))
        {
            return [new(Rule.DisruptionHasABeneficiary, $"{pod} was disturbed by plan {plan.Name}, which gives its room to nobody")];
        }

        return arrivals.TrueForAll(bind => !bind.IsForLonePod && seen.TenantOf(bind).NeverPreempts)
            ? [new(Rule.PreemptionPolicyIsHonoured, $"{pod} was disturbed for pods that never preempt")]
            : [];
    }

    /// <summary>A set goes whole, so it is enough that the plan fills one of the nodes that the set leaves.</summary>
    private static bool UsesRoomOf(Tenant tenant, StoredPlan plan) =>
        plan.Evictions.Any(eviction =>
            (eviction.IsForLonePod || eviction.Tenant == tenant.Name)
            && plan.Binds.Any(bind => bind.Node == eviction.Node && bind.Replaces != eviction.Uid)
        );
}
