using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak.Rules;

/// <summary>Judges the cluster once the faults have stopped and the operator has had time.</summary>
internal sealed class RestRules(Observations seen)
{
    /// <summary>Longer than any wait that the soak's policy allows.</summary>
    public static readonly TimeSpan Quiet = TimeSpan.FromSeconds(70);

    private readonly QueueRules queues = new(seen);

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
        var waits = Waits(tenant) && queues.Admit(tenant, tenant.Replicas);
        var replaceable = Math.Min(seen.WholeAt(tenant), Existing(tenant));
        if (running > 0 && seen.SizeOf(tenant) < replaceable && seen.HasRoom(tenant, replaceable) && queues.Admit(tenant, replaceable))
        {
            yield return new(Rule.ReplacementsAreBound, $"{tenant} is left with {running} pods, although its replacements have room");
        }
        else if (waits && seen.HasRoom(tenant, tenant.Replicas))
        {
            yield return new(Rule.NoSetWaitsWithRoom, $"{tenant} waits although it has room");
        }
        else if (waits && !tenant.NeverPreempts && seen.HasRoom(tenant, tenant.Replicas, pod => IsLeftoverOfAnother(pod, tenant)))
        {
            yield return new(Rule.LeftoversYield, $"{tenant} waits for room that partial sets hold");
        }

        if (RolloutCouldGoOn(tenant))
        {
            yield return new(Rule.RolloutsFinish, $"the rollout of {tenant} has stalled although its next pod has room");
        }

        if (seen.JobOf(tenant).IsTrue("spec.suspend"))
        {
            yield return new(Rule.NoJobStaysSuspended, $"the Job of {tenant} was never resumed");
        }

        var counted = seen.ServiceOf(tenant).ToJson().Items("status.components").Sum(component => component.Number("bound"));
        if (counted != running)
        {
            yield return new(Rule.StatusCountsItsPods, $"the status of {tenant} does not count its {running} pods");
        }
    }

    /// <summary>The main pods that the operator could bind. Those of a template are its own to create.</summary>
    private int Existing(Tenant tenant) =>
        tenant.Workload == Workload.Template ? int.MaxValue : seen.Active(tenant).Count(pod => !Tenant.IsSide(pod));

    /// <summary>The set is short of its demand, and not for want of pods.</summary>
    private bool Waits(Tenant tenant) =>
        seen.SizeOf(tenant) < tenant.Replicas
        && Existing(tenant) >= tenant.Replicas
        && (!tenant.KeepsTooFewToStart || seen.Running(tenant).Exists(pod => !Tenant.IsSide(pod)));

    /// <summary>Only where nothing could protect the pod, and its owner is neither rolling nor backing off.</summary>
    private bool IsLeftoverOfAnother(StoredObject pod, Tenant waiting) =>
        seen.TenantOf(pod)
            is { IsDeleted: false, Budget: BudgetKind.None, DoNotEvict: false, IsCritical: false, RunsToCompletion: false } tenant
        && tenant != waiting
        && QueueRules.HasNoGuarantee(tenant)
        && seen.SizeOf(tenant) < Math.Min(seen.WholeAt(tenant), seen.LastReached(tenant))
        && !seen.GrewToAskedSize(tenant)
        && !seen.Active(tenant).Exists(tenant.IsOutdated);

    private bool RolloutCouldGoOn(Tenant tenant)
    {
        var active = seen.Active(tenant);
        var hasSuccessor =
            tenant is { Workload: Workload.Template, Budget: BudgetKind.None }
            || active.Exists(pod => !pod.IsBound && !Tenant.IsSide(pod) && !tenant.IsOutdated(pod));
        var updated = active.Count(pod => pod.IsBound && !Tenant.IsSide(pod) && !tenant.IsOutdated(pod));
        var free = seen.Room.FreeFor(tenant, pod => seen.TenantOf(pod) == tenant && !tenant.IsOutdated(pod));
        return hasSuccessor
            && queues.Admit(tenant, seen.SizeOf(tenant) + 1)
            && updated < tenant.Replicas
            && seen.SizeOf(tenant) >= tenant.Replicas
            && active.Exists(pod => pod.IsBound && tenant.IsOutdated(pod))
            && free.Any(cores => cores >= tenant.Cpu);
    }
}
