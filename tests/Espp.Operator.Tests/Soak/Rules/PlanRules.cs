namespace Espp.Operator.Tests.Soak.Rules;

/// <summary>Judges a plan that has just been written.</summary>
internal sealed class PlanRules(Observations seen)
{
    /// <summary>The most pods that the running plans may disturb together.</summary>
    public const int Cap = 8;

    public IEnumerable<Violation> Judge(StoredPlan plan) => plan.IsForOthers ? JudgeCompany(plan).Concat(JudgeGain(plan)) : [];

    /// <summary>A plan needs a node no longer once its pods have arrived there.</summary>
    private bool Overlaps(StoredPlan plan, StoredPlan earlier)
    {
        var awaited = earlier.Binds.Where(bind => seen.ReservedBy(bind, earlier) is not null);
        return plan.Actions.Select(action => action.Tenant).Intersect(earlier.Actions.Select(action => action.Tenant)).Any()
            || plan.Binds.Select(bind => bind.Node).Intersect(awaited.Select(bind => bind.Node)).Any();
    }

    private IEnumerable<Violation> JudgeCompany(StoredPlan plan)
    {
        var running = seen.RunningPlans().Where(other => other.IsForOthers).ToList();
        foreach (var other in running.Where(other => other.Name != plan.Name && Overlaps(plan, other)))
        {
            yield return new(Rule.PlansKeepApart, $"plan {plan.Name} shares a set or a target node with plan {other.Name}");
        }

        var disturbed = running.Sum(other => other.Evictions.Count());
        if (disturbed > Cap)
        {
            yield return new(Rule.PlansShareTheCap, $"with plan {plan.Name}, the running plans disturb {disturbed} pods");
        }
    }

    private IEnumerable<Violation> JudgeGain(StoredPlan plan)
    {
        // To a stale cache, the pods of a deleted service look like lone pods. They have no price here.
        if (plan.Purpose != "Optimize" || plan.Actions.Any(action => action.IsForLonePod))
        {
            yield break;
        }

        var gained = Gained(plan);
        var lost = Lost(plan);
        if (gained <= lost && !new QueueRules(seen).Reclaims(plan))
        {
            yield return new(Rule.PlanGains, $"plan {plan.Name} gives up {lost} an hour for {gained}");
        }
    }

    /// <summary>Generous: every set that the plan adds to counts in full.</summary>
    private double Gained(StoredPlan plan) =>
        plan
            .Binds.Where(bind => bind.Replaces is null)
            .Select(seen.TenantOf)
            .Distinct()
            .Sum(tenant => tenant.Price * ((seen.AskedLately(tenant).Max() * tenant.Cpu) + tenant.SideCpu));

    /// <summary>Only the pods of whole sets count, and not those that move or belong to a half-bound scale-up.</summary>
    private double Lost(StoredPlan plan) =>
        plan
            .Evictions.Where(eviction => !plan.Moves(eviction.Uid) && !seen.WasShortLately(seen.TenantOf(eviction)))
            .GroupBy(eviction => (Tenant: seen.TenantOf(eviction), eviction.Component))
            .SelectMany(evictions => evictions.Skip(evictions.Key.Component == "main" ? Stranded(evictions.Key.Tenant) : 0))
            .Sum(PriceOf);

    private int Stranded(Tenant tenant) =>
        tenant.PartialLevels || seen.GrewToAskedSize(tenant) ? 0 : Math.Max(0, seen.SizeOf(tenant) - seen.LastReached(tenant));

    private double PriceOf(StoredAction action)
    {
        var tenant = seen.TenantOf(action);
        return tenant.Price * (action.Component == "side" ? tenant.SideCpu : tenant.Cpu);
    }
}
