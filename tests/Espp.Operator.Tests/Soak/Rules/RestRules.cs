using Espp.Manifests;

namespace Espp.Operator.Tests.Soak.Rules;

/// <summary>Judges the cluster once the faults have stopped and the operator has had time.</summary>
internal sealed class RestRules(Observations seen)
{
    /// <summary>Longer than any wait that the soak's policy allows, the longest being ten repair deadlines for a stuck rollout.</summary>
    public static readonly TimeSpan Quiet = TimeSpan.FromSeconds(70);

    public IEnumerable<Violation> Judge()
    {
        if (seen.Silence <= Quiet)
        {
            yield return new(Rule.WritesStop, "the operator never stops writing to an unchanged cluster");
        }

        foreach (var plan in seen.RunningPlans())
        {
            yield return new(Rule.PlansEnd, $"plan {plan.Name} was neither finished nor dropped");
        }

        foreach (var violation in seen.Tenants.Where(tenant => !tenant.IsDeleted).SelectMany(Judge))
        {
            yield return violation;
        }
    }

    private IEnumerable<Violation> Judge(Tenant tenant)
    {
        var running = seen.Running(tenant).Count;
        var size = seen.SizeOf(tenant);
        var isShort = size < tenant.Replicas;
        var mayBeReleased = running > 0 && !tenant.HasBudget && !tenant.DoNotEvict;
        if (mayBeReleased && size < seen.WholeAt(tenant))
        {
            yield return new(Rule.NoSetIsPartial, $"{tenant} is left partial, with {running} pods");
        }
        else if (mayBeReleased && isShort && !tenant.PartialLevels && !seen.SizesReached(tenant).Contains(size))
        {
            yield return new(Rule.NoScaleUpIsHalfBound, $"{tenant} is left at {size} on its way to {tenant.Replicas}");
        }

        if (isShort && seen.HasRoom(tenant, tenant.Replicas))
        {
            yield return new(Rule.NoSetWaitsWithRoom, $"{tenant} waits although it has room");
        }

        var counted = seen.ServiceOf(tenant).ToJson().Items("status.components").Sum(component => component.Number("bound"));
        if (counted != running)
        {
            yield return new(Rule.StatusCountsItsPods, $"the status of {tenant} does not count its {running} pods");
        }
    }
}
