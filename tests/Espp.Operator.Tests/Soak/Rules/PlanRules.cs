namespace Espp.Operator.Tests.Soak.Rules;

/// <summary>Judges a plan that has just been written.</summary>
internal sealed class PlanRules(Observations seen)
{
    public IEnumerable<Violation> Judge(StoredPlan plan)
    {
        // To a stale cache, the pods of a deleted service look like lone pods. They have no price here.
        if (plan.Purpose != "Optimize" || plan.Actions.Any(action => action.IsForLonePod))
        {
            yield break;
        }

        var gained = Gained(plan);
        var lost = Lost(plan);
        if (gained <= lost)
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

    /// <summary>Only the pods of whole sets count, and not those that move.</summary>
    private double Lost(StoredPlan plan) =>
        plan.Evictions.Where(eviction => !plan.Moves(eviction.Uid) && !seen.WasShortLately(seen.TenantOf(eviction))).Sum(PriceOf);

    private double PriceOf(StoredAction action)
    {
        var tenant = seen.TenantOf(action);
        return tenant.Price * (action.Component == "side" ? tenant.SideCpu : tenant.Cpu);
    }
}
