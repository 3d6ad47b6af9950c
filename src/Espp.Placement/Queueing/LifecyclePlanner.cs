using Espp.Placement.Api;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Queueing;

/// <summary>Evictions that a set's own tenant has asked for, or that cost nothing: rollouts, and pods whose node is gone.</summary>
internal sealed class LifecyclePlanner(SchedulingContext context)
{
    /// <summary>A controller replaces a pod on a vanished node only once that pod is deleted.</summary>
    public PlanSpec? ClearLost(PodSet set)
    {
        var lost = set
            .Components.Where(component => !component.IsOwned)
            .SelectMany(component => component.Lost)
            .Where(pod => pod is { Controller: not null, IsTerminating: false })
            .ToList();

        // Where a Job cannot afford the failure, its pods are left to Kubernetes' own collector.
        var failsJob = JobLimits.ByJob(lost).Any(pods => context.Jobs.MethodFor(pods.Key, [.. pods], []) != StopMethod.EvictionApi);
        if (lost.Count == 0 || failsJob || context.BudgetRefusing(lost) is not null)
        {
            return null;
        }

        var evictions = lost.Select(pod => Actions.Evict(set, pod, "its node is gone"));
        return Actions.Plan(PlanPurpose.Replace, $"replace the lost pods of {set.Key.Object}", evictions);
    }

    /// <summary>The next outdated pod goes once its successor is ready, or first if the successor needs its room or its disk.</summary>
    /// <param name="foundNoRoom">The set's pending pods were just offered the free room, and were not admitted.</param>
    public PlanSpec? RollOut(PodSet set, bool foundNoRoom) =>
        set
            .Components.Where(component => set.IsWhole && component.Demanded > 0 && component.Outdated.Any())
            .Select(component => Retire(set, component) ?? (foundNoRoom ? ReplaceInPlace(set, component) : null))
            .FirstOrDefault(plan => plan is not null);

    private static PlanSpec Plan(PodSet set, Pod old, params PlanAction[] then) =>
        Actions.Plan(PlanPurpose.Replace, $"roll out {set.Key.Object}", [Actions.Evict(set, old, "its template changed"), .. then]);

    /// <summary>Unready pods come first, and then one whose domain a successor shares.</summary>
    private IEnumerable<Pod> Retirable(PodSet set, Component component)
    {
        string? DomainOf(Pod pod) => context.Cluster.Nodes[pod.NodeName!].Node.Domain(set.Rules.SpreadBy);
        var successors = component.Bound.Where(pod => !component.IsOutdated(pod)).ToList();
        var successorsAreReady = successors.TrueForAll(pod => pod.Ready);
        var successorDomains = successors.Select(DomainOf).ToHashSet();
        return component
            .Outdated.Where(pod => (successorsAreReady || !pod.Ready) && context.BudgetRefusing([pod]) is null)
            .OrderBy(pod => (pod.Ready, !successorDomains.Contains(DomainOf(pod))));
    }

    private PlanSpec? Retire(PodSet set, Component component)
    {
        var hasSurge = component.Bound.Length == component.Demanded + 1 && component.Bound.Any(pod => !component.IsOutdated(pod));
        return hasSurge && Retirable(set, component).FirstOrDefault() is { } old ? Plan(set, old) : null;
    }

    private PlanSpec? ReplaceInPlace(PodSet set, Component component)
    {
        if (component is not { Pending: [var successor, ..], Leaving.IsEmpty: true })
        {
            return null;
        }

        foreach (var old in Retirable(set, component))
        {
            if (NodeInPlaceOf(set, old, successor) is { } node)
            {
                return Plan(set, old, Actions.Bind(set, successor, node) with { Step = 1, Level = Level.Current(set).Stamp() });
            }
        }

        return null;
    }

    /// <summary>The old pod's node. A successor that waits only for its disk may also go to another.</summary>
    private string? NodeInPlaceOf(PodSet set, Pod old, Pod successor)
    {
        var (state, quotas) = (context.Reserved(), new Quotas(context));
        state.Remove(old, old.NodeName!);
        quotas.Return(set, [old]);
        if (PodChecks.Unschedulable(successor, context.Cluster) is not null || !quotas.Allow(set, [successor]))
        {
            return null;
        }

        var (rules, peerNodes) = set.RulesFor([successor], set.Bound.Where(pod => pod.Uid != old.Uid).Select(PodPlacement.Current));
        var others = successor.Constraints.Claims.Count > 0 ? context.Cluster.Nodes.Keys : [];
        return others.Prepend(old.NodeName!).FirstOrDefault(node => state.Check(successor, node, rules, peerNodes) is null);
    }
}
