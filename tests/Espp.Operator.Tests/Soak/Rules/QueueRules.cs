using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak.Rules;

/// <summary>Judges limits and guarantees, and tells the other rules what these excuse.</summary>
internal sealed class QueueRules(Observations seen)
{
    public IEnumerable<Violation> JudgeBind(StoredObject pod) =>
        from queue in seen.TenantOf(pod)?.Queue?.Path ?? []
        where Use(queue) > queue.Limit
        select new Violation(Rule.QueueLimitIsKept, $"{pod} takes queue {queue.Name} to {Use(queue)} cores");

    /// <summary>A queue may trade its own sets, and its guarantee is scaled while the cluster is small.</summary>
    public IEnumerable<Violation> JudgePlan(StoredPlan plan) =>
        from eviction in plan.Evictions
        where plan.IsForOthers && !plan.Moves(eviction.Uid) && !eviction.IsForLonePod && !seen.WasShortLately(seen.TenantOf(eviction))
        group eviction by seen.TenantOf(eviction).Queue into evictions
        where evictions.Key is { Guarantee: > 0 } && !Arrivals(plan).Any(bind => seen.TenantOf(bind).Queue == evictions.Key)
        let left = Use(evictions.Key) + Doubted(evictions.Key) - evictions.Sum(Cores)
        where left < evictions.Key.Guarantee && !seen.Room.HadFewerCoresLately(QueueTerms.All.Sum(queue => queue.Guarantee))
        select new Violation(Rule.GuaranteeIsKept, $"plan {plan.Name} leaves queue {evictions.Key.Name} with {left} cores");

    /// <summary>Whether the plan lets in a set that keeps its queue within its guarantee, for which it may lose money.</summary>
    public bool Reclaims(StoredPlan plan) =>
        Arrivals(plan)
            .GroupBy(seen.TenantOf)
            .Any(binds => binds.Key.Queue is { } queue && Use(queue) + binds.Sum(Cores) <= queue.Guarantee);

    /// <summary>Whether the plan lets in a set that counts against one of the victim's limits.</summary>
    public bool FreesLimit(Tenant victim, StoredPlan plan) =>
        Arrivals(plan).Any(bind => Limited(seen.TenantOf(bind)).Intersect(Limited(victim)).Any());

    /// <summary>Whether the tenant's limits leave room for the pods that it lacks for this size.</summary>
    public bool Admit(Tenant tenant, int size) =>
        Limited(tenant).All(queue => Use(queue) - Cores(seen.Running(tenant)) + (size * tenant.Cpu) + tenant.SideCpu <= queue.Limit);

    /// <summary>Whether the tenant's leftovers are beyond any guarantee.</summary>
    public static bool HasNoGuarantee(Tenant tenant) => tenant.Queue is not { Guarantee: > 0 };

    private static IEnumerable<QueueTerms> Limited(Tenant tenant) => (tenant.Queue?.Path ?? []).Where(queue => queue.Limit is not null);

    private static IEnumerable<StoredAction> Arrivals(StoredPlan plan) =>
        plan.Binds.Where(bind => bind.Replaces is null && !bind.IsForLonePod);

    private static decimal Cores(IEnumerable<StoredObject> pods) => pods.Sum(pod => pod.Requests["cpu"]);

    private decimal Cores(StoredAction action) => action.Component == "side" ? seen.TenantOf(action).SideCpu : seen.TenantOf(action).Cpu;

    private IEnumerable<Tenant> Members(QueueTerms queue) => seen.Tenants.Where(tenant => tenant.Queue?.Path.Contains(queue) == true);

    private decimal Use(QueueTerms queue) => Cores(Members(queue).SelectMany(seen.Running));

    /// <summary>What the operator may count besides: pods that have only just gone, and those that running plans will bind.</summary>
    private decimal Doubted(QueueTerms queue) =>
        Members(queue).Sum(tenant => seen.LostLately(tenant) * Math.Max(tenant.Cpu, tenant.SideCpu))
        + seen.RunningPlans()
            .SelectMany(plan => plan.Binds.Where(bind => !bind.IsForLonePod && seen.ReservedBy(bind, plan) is not null))
            .Where(bind => seen.TenantOf(bind).Queue == queue)
            .Sum(Cores);
}
