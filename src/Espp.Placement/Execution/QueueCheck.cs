using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Execution;

/// <summary>Checks a plan against the queues until it starts, since they and their use may change while it awaits approval.</summary>
internal static class QueueCheck
{
    /// <returns>Why the plan must not start, or null.</returns>
    public static string? Obstacle(RunningPlan plan, SchedulingContext context)
    {
        if (!context.Cluster.Queues.HasQueues || plan.Actions.Any(progress => progress.State != ActionState.Pending))
        {
            return null;
        }

        var moved = Actions.Destinations(plan.Spec);
        var victims = PodsOf(plan, context, action => action.Type == ActionType.Evict && !moved.ContainsKey(action.Uid ?? ""));
        var arrivals = PodsOf(plan, context, action => action is { Type: ActionType.Bind, Replaces: null });
        var balance = new QueueBalance(context, except: plan);
        if (balance.Shortchanged(victims, queue => arrivals.Exists(arrival => balance.Contains(queue, arrival.Set))) is { } broken)
        {
            return $"it would take queue {broken.Name} below its guarantee";
        }

        var after = victims.Aggregate(balance, (left, victim) => left.Without(victim.Set, victim.Pods));
        foreach (var (set, pods) in arrivals)
        {
            if (after.OverLimit(set, pods) is var (full, _))
            {
                return $"it would take queue {full.Name} over its limit";
            }

            after = after.With(set, pods);
        }

        return null;
    }

    private static List<(PodSet Set, IReadOnlyList<Pod> Pods)> PodsOf(
        RunningPlan plan,
        SchedulingContext context,
        Func<PlanAction, bool> counts
    ) =>
        [
            .. from progress in plan.Actions
            let pod = counts(progress.Action) ? progress.PodIn(context.Cluster) : null
            where pod is not null
            group pod by context.Cluster.Sets[progress.Action.Set] into ofSet
            select (ofSet.Key, (IReadOnlyList<Pod>)[.. ofSet]),
        ];
}
