using Espp.Placement.Api;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Execution;

/// <summary>Plays the rest of a plan in memory, step by step, so that nothing is evicted for a placement that would not hold.</summary>
internal sealed class PlanValidator
{
    private readonly SchedulingContext context;
    private readonly ClusterState state;
    private readonly Dictionary<SetKey, List<PodPlacement>> standing = [];

    private PlanValidator(RunningPlan plan, SchedulingContext context)
    {
        var isUnderWay = plan is { IsPreemptive: true, IsExecuting: true, IsStored: true };
        this.context = context;
        state = isUnderWay ? context.Promised(except: plan) : context.Eventual(except: plan);
    }

    /// <summary>Whether a plan would work if it started now.</summary>
    public static bool IsValid(PlanSpec spec, SchedulingContext context) =>
        Obstacle(RunningPlan.Start("draft", spec, context.Now), context) is null;

    /// <returns>Why the plan would fail, or null.</returns>
    public static string? Obstacle(RunningPlan plan, SchedulingContext context)
    {
        var open = plan.Actions.Where(progress => progress.IsOpen).ToList();
        var validator = new PlanValidator(plan, context);
        return open.GroupBy(progress => progress.Action.Set)
            .Select(actions => validator.SetObstacle(plan, actions.Key, [.. actions]))
            .FirstOrDefault(obstacle => obstacle is not null)
            ?? validator.BudgetObstacle(plan, open)
            ?? (plan.IsPreemptive ? validator.JobObstacle(plan, open) ?? QueueCheck.Obstacle(plan, context) : null)
            ?? validator.PlayAll(open);
    }

    /// <summary>Why binding these pods would not leave the set whole, if it would not: its spec may have changed since the plan was made.</summary>
    public static string? LevelObstacle(PodSet set, IReadOnlyList<PlanAction> binds) =>
        binds.All(bind => bind.Replaces is null) && !Level.After(set, binds.Select(bind => bind.Component)).IsWhole
            ? $"{set.Key.Object} now needs more pods than were planned"
            : null;

    private string? SetObstacle(RunningPlan plan, SetKey key, List<ActionProgress> actions)
    {
        var unstarted = actions.Where(progress => progress.State == ActionState.Pending).ToList();
        if (unstarted.Count == 0)
        {
            return null;
        }

        if (context.Cluster.Sets.GetValueOrDefault(key) is not { Hold: null } set)
        {
            return $"{key.Object} is gone or on hold";
        }

        if (
            unstarted
                .Select(progress => progress.PodIn(context.Cluster))
                .OfType<Pod>()
                .FirstOrDefault(pod => context.Cluster.SetOf(pod.Key) != set) is
            { } outsider
        )
        {
            return $"pod {outsider.Name} is not a member of {key.Object}";
        }

        var isMoved = plan.Spec.Actions.Any(action =>
            action.Set == key && (action.Replaces is not null || action.Type == ActionType.Migrate)
        );
        return DisruptionObstacle(plan.Spec.Purpose, set, actions, isMoved) ?? BindObstacle(plan.Spec.Purpose, set, actions, isMoved);
    }

    private string? DisruptionObstacle(PlanPurpose purpose, PodSet set, List<ActionProgress> actions, bool isMoved)
    {
        var disturbed = actions.FindAll(progress => progress is { State: ActionState.Pending, Action.Type: not ActionType.Bind });
        if (disturbed.Count == 0)
        {
            return null;
        }

        var name = set.Key.Object;
        var survivors = Level.Exactly(set, component =>
            component.Bound.Count(pod => actions.All(progress => progress.Action.Uid != pod.Uid))
        );
        var isRelease = !set.MeetsDemand;
        return purpose switch
        {
            PlanPurpose.Replace => null,
            PlanPurpose.Release when disturbed.Count == actions.Count && !isRelease => $"{name} is whole again",
            _ when disturbed.Any(progress => progress.PodIn(context.Cluster)?.DoNotEvict == true) =>
                $"a pod of {name} is now marked do-not-evict",
            _ when !(isMoved ? set.MayMove : set.Class.Spec.Preemptible || isRelease) => $"{name} may no longer be disturbed",
            _ when !isMoved && survivors.Counts.Sum() > 0 && !survivors.IsWhole => $"{name} would be left partial",
            _ => null,
        };
    }

    private string? BindObstacle(PlanPurpose purpose, PodSet set, List<ActionProgress> actions, bool isMoved)
    {
        var binds = actions
            .Where(progress => progress.Action.Type == ActionType.Bind && progress.Arriving(context.Cluster) is not null)
            .Select(progress => progress.Action)
            .ToList();
        if (set.IsEmpty && binds.Max(bind => LevelStamp.Parse(bind.Level)?.Total) > binds.Count)
        {
            return $"{set.Key.Object} has lost its other pods";
        }

        return binds.Count > 0 && purpose != PlanPurpose.Replace && !isMoved ? LevelObstacle(set, binds) : null;
    }

    private string? BudgetObstacle(RunningPlan plan, List<ActionProgress> open)
    {
        // An eviction that is in flight may have been deducted already.
        var victims = UnsentVictims(open);
        return victims.Count > 0 && context.Budgets.Refusing(victims, context.OpenEvictionsExcept(plan)) is { } budget
            ? $"PodDisruptionBudget {budget.Key} would refuse an eviction"
            : null;
    }

    private string? JobObstacle(RunningPlan plan, List<ActionProgress> open)
    {
        if (!UnsentVictims(open).Exists(pod => pod.JobKey is not null))
        {
            return null;
        }

        var earlier = context.OpenEvictionsExcept(plan).Select(eviction => eviction.Pod).ToList();
        foreach (var step in open.GroupBy(progress => progress.Action.Step).OrderBy(step => step.Key))
        {
            var victims = UnsentVictims(step);
            if (context.Jobs.FirstToFail(victims, earlier) is { } job)
            {
                return $"Job {job} would not survive the eviction";
            }

            earlier.AddRange(victims);
        }

        return null;
    }

    private List<Pod> UnsentVictims(IEnumerable<ActionProgress> actions) =>
        [
            .. actions
                .Where(progress => progress is { Action.Type: ActionType.Evict, State: ActionState.Pending })
                .Select(progress => progress.PodIn(context.Cluster))
                .OfType<Pod>(),
        ];

    private string? PlayAll(List<ActionProgress> open)
    {
        var batches = open.OrderBy(progress => progress.Action.Step)
            .GroupBy(progress => (progress.Action.Step, progress.Action.Set, progress.Action.Type));
        foreach (var actions in batches)
        {
            var obstacle = Play(context.Cluster.Sets.GetValueOrDefault(actions.Key.Set), actions.Key.Type, [.. actions]);
            if (obstacle is not null)
            {
                return obstacle;
            }
        }

        return null;
    }

    private string? Play(PodSet? set, ActionType type, List<ActionProgress> actions)
    {
        if (set is null)
        {
            return null;
        }

        if (!standing.TryGetValue(set.Key, out var members))
        {
            members = [.. set.Bound.Select(PodPlacement.Current)];
            standing[set.Key] = members;
        }

        var leaving = type == ActionType.Bind ? [] : actions.Select(progress => progress.PodIn(context.Cluster)).OfType<Pod>().ToList();
        members.RemoveAll(member => leaving.Any(pod => pod.Uid == member.Pod.Uid));
        List<PodPlacement> arriving =
        [
            .. actions
                .Select(progress => new PodPlacement(progress.Arriving(context.Cluster)!, progress.Action.Node))
                .Where(member => member.Pod is not null),
        ];
        var (rules, peerNodes) = set.RulesFor(arriving.Select(member => member.Pod), members);
        var failure = arriving.Count == 0 ? null : state.TryAddAll(arriving, rules, peerNodes);
        if (failure is not null)
        {
            return $"{set.Key.Object} no longer fits: {failure.Message}";
        }

        members.AddRange(arriving);
        leaving.ForEach(pod => state.Remove(pod, pod.NodeName ?? ""));
        return null;
    }
}
