using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Queueing;

/// <summary>Evictions that a set's own state calls for, with no other set gaining from them.</summary>
internal sealed class LifecyclePlanner(SchedulingContext context)
{
    private readonly Lazy<DisruptionBudgets> budgets = new(() => new(context.Cluster));

    /// <summary>A set that is stuck in its own rollout gets longer, so that a bad revision can be rolled back before it costs the healthy pods.</summary>
    public static TimeSpan RepairTime(PodSet set, PlacementPolicy policy) => policy.RepairDeadline * (set.IsRollingOut ? 10 : 1);

    /// <summary>The bound pods that a fault left without the rest of their set, or without the rest of their scale-up.</summary>
    public static IReadOnlyList<Pod> Stranded(PodSet set)
    {
        if (set.MeetsDemand || set.IsEmpty || set.Hold is not null)
        {
            return [];
        }

        if (set.IsWhole)
        {
            return
            [
                .. set.Components.SelectMany(component =>
                    component
                        .Bound.Where(pod => LevelStamp.On(pod)?.IsReachedBy(set.Components) == false)
                        .TakeLast(component.Bound.Length - component.Floor)
                ),
            ];
        }

        // A Deployment that simply keeps fewer pods than the service names is no fault, and no reason to take the rest.
        static bool IsShortByChoice(Component component) =>
            !component.IsOwned
            && component.Pods.All(pod => pod.Controller is not null)
            && component.Pending.IsEmpty
            && component.Lost.IsEmpty
            && component.Leaving.IsEmpty
            && component.Finished.All(pod => pod.Phase == PodPhase.Succeeded);

        return set.Components.Where(component => component.Bound.Length < component.Floor).All(IsShortByChoice) ? [] : [.. set.Bound];
    }

    /// <summary>What forbids releasing these pods. A release is whole or not at all.</summary>
    public string? ReleaseObstacle(IReadOnlyList<Pod> pods) =>
        pods.FirstOrDefault(pod => pod.DoNotEvict) is { } annotated ? $"pod {annotated.Name} is marked do-not-evict"
        : pods.FirstOrDefault(pod =>
            pod.VirtualMachine is { } name && context.Cluster.Find<VirtualMachine>(new(pod.Namespace, name))?.Evictable != true
        )
            is { } launcher
            ? $"an eviction would not stop VM {launcher.VirtualMachine}"
        : budgets.Value.Refusing(pods) is { } budget ? $"PodDisruptionBudget {budget.Name} forbids it"
        : null;

    public PlanSpec? Release(PodSet set) =>
        Stranded(set) is { Count: > 0 } pods && ReleaseObstacle(pods) is null
            ? Actions.Plan(
                PlanPurpose.Release,
                $"release {Words.Count(pods.Count, "pod")} of {set.Key.Object}",
                pods.Select(pod =>
                    Actions.Evict(set, pod, $"its set could not be made whole in {Durations.Format(RepairTime(set, context.Policy))}")
                )
            )
            : null;

    /// <summary>A controller replaces a pod on a vanished node only once that pod is deleted.</summary>
    public PlanSpec? ClearLost(PodSet set) =>
        set
            .Components.Where(component => !component.IsOwned)
            .SelectMany(component => component.Lost)
            .Where(pod => pod is { Controller: not null, IsTerminating: false })
            .ToList()
            is { Count: > 0 } lost
        && budgets.Value.Refusing(lost) is null
            ? Actions.Plan(
                PlanPurpose.Replace,
                $"replace the lost pods of {set.Key.Object}",
                lost.Select(pod => Actions.Evict(set, pod, "its node is gone"))
            )
            : null;

    /// <summary>The next outdated pod goes once its successor is ready, or first if the successor has no other room.</summary>
    /// <param name="foundNoRoom">The set's pending pods were just offered the free room, and did not fit.</param>
    public PlanSpec? RollOut(PodSet set, bool foundNoRoom)
    {
        foreach (var component in set.Components.Where(component => set.IsWhole && component.Demanded > 0 && component.Outdated.Any()))
        {
            var successorsAreReady = component.Bound.All(pod => pod.Ready || component.IsOutdated(pod));
            var retirable = component
                .Outdated.Where(pod => (successorsAreReady || !pod.Ready) && budgets.Value.Refusing([pod]) is null)
                .OrderBy(pod => pod.Ready)
                .ToList();
            PlanSpec Plan(Pod old, params PlanAction[] then) =>
                Actions.Plan(PlanPurpose.Replace, $"roll out {set.Key.Object}", [Actions.Evict(set, old, "its template changed"), .. then]);

            if (
                component.Bound.Length == component.Demanded + 1
                && retirable is [var next, ..]
                && component.Bound.Any(pod => !component.IsOutdated(pod))
            )
            {
                return Plan(next);
            }

            if (
                foundNoRoom
                && component is { Pending: [var successor, ..], Leaving.IsEmpty: true }
                && retirable.Find(pod => FitsInPlace(set, pod, successor)) is { } replaced
            )
            {
                return Plan(
                    replaced,
                    Actions.Bind(set, successor, replaced.NodeName!) with
                    {
                        Step = 1,
                        Level = Level.Current(set).Stamp(),
                    }
                );
            }
        }

        return null;
    }

    private bool FitsInPlace(PodSet set, Pod old, Pod successor)
    {
        var (state, quotas) = (context.Reserved(), new Quotas(context));
        state.Remove(old, old.NodeName!);
        quotas.Return(set, [old]);
        return PodChecks.Unschedulable(successor, context.Cluster) is null
            && quotas.Exceeded(set, [successor]) is null
            && state.Check(successor, old.NodeName!, set.Rules, set.Bound.Where(pod => pod.Uid != old.Uid).Select(pod => pod.NodeName!))
                is null;
    }
}
