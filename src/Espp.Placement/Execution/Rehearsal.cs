using Espp.Placement.Api;
using Espp.Placement.Fit;
using Espp.Placement.Objects;
using Espp.Placement.Planning;
using Espp.Placement.Sets;

namespace Espp.Placement.Execution;

/// <summary>Plays the rest of a plan in memory, step by step, so that nothing is evicted for a placement that would not hold.</summary>
internal sealed class Rehearsal
{
    private readonly Situation situation;
    private readonly Layout layout;
    private readonly Dictionary<SetKey, List<(Pod Pod, string Node)>> standing = [];

    private Rehearsal(RunningPlan plan, Situation situation) => (this.situation, layout) = (situation, situation.Eventual(except: plan));

    /// <summary>Whether a plan would work if it started now.</summary>
    public static bool Holds(PlanSpec spec, Situation situation) =>
        Obstacle(RunningPlan.Start("draft", spec, situation.Now), situation) is null;

    /// <returns>Why the plan would fail, or null.</returns>
    public static string? Obstacle(RunningPlan plan, Situation situation)
    {
        var open = plan.Actions.Where(progress => progress.IsOpen).ToList();
        var rehearsal = new Rehearsal(plan, situation);
        return open.GroupBy(progress => progress.Action.Set)
            .Select(actions => rehearsal.SetObstacle(plan, actions.Key, [.. actions]))
            .FirstOrDefault(obstacle => obstacle is not null)
            ?? rehearsal.BudgetObstacle(open)
            ?? open.OrderBy(progress => progress.Action.Step)
                .GroupBy(progress => (progress.Action.Step, progress.Action.Set, progress.Action.Type))
                .Select(actions =>
                    rehearsal.Play(situation.Cluster.Sets.GetValueOrDefault(actions.Key.Set), actions.Key.Type, [.. actions])
                )
                .FirstOrDefault(obstacle => obstacle is not null);
    }

    /// <summary>Why binding these pods would not leave the set whole, if it would not: its spec may have changed since the plan was made.</summary>
    public static string? LevelObstacle(PodSet set, IReadOnlyList<PlanAction> binds) =>
        binds.All(bind => bind.Replaces is null) && !Level.After(set, binds.Select(bind => bind.Component)).IsWhole
            ? $"{set.Key.Object} now needs more pods than were planned"
            : null;

    private string? SetObstacle(RunningPlan plan, SetKey key, List<Progress> actions)
    {
        var unstarted = actions.Where(progress => progress.State == ActionState.Pending).ToList();
        if (unstarted.Count == 0)
        {
            return null;
        }

        if (situation.Cluster.Sets.GetValueOrDefault(key) is not { Hold: null } set)
        {
            return $"{key.Object} is gone or on hold";
        }

        if (
            unstarted
                .Select(progress => progress.PodIn(situation.Cluster))
                .OfType<Pod>()
                .FirstOrDefault(pod => situation.Cluster.SetOf(pod.Key) != set) is
            { } stranger
        )
        {
            return $"pod {stranger.Name} is not a member of {key.Object}";
        }

        var isMoved = plan.Spec.Actions.Any(action =>
            action.Set == key && (action.Replaces is not null || action.Type == ActionType.Migrate)
        );
        return DisruptionObstacle(plan.Spec.Purpose, set, actions, isMoved) ?? BindObstacle(plan.Spec.Purpose, set, actions, isMoved);
    }

    private string? DisruptionObstacle(PlanPurpose purpose, PodSet set, List<Progress> actions, bool isMoved)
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
        return purpose switch
        {
            PlanPurpose.Release when disturbed.Count == actions.Count && set.MeetsDemand => $"{name} is whole again",
            PlanPurpose.Optimize
            or PlanPurpose.Release when disturbed.Any(progress => progress.PodIn(situation.Cluster)?.DoNotEvict == true) =>
                $"a pod of {name} is now marked do-not-evict",
            PlanPurpose.Optimize when !(isMoved ? set.MayMove : set.Class.Spec.Preemptible) => $"{name} may no longer be disturbed",
            PlanPurpose.Optimize when !isMoved && survivors.Counts.Sum() > 0 && !survivors.IsWhole => $"{name} would be left partial",
            _ => null,
        };
    }

    private string? BindObstacle(PlanPurpose purpose, PodSet set, List<Progress> actions, bool isMoved)
    {
        var binds = actions
            .Where(progress => progress.Action.Type == ActionType.Bind && progress.Arriving(situation.Cluster) is not null)
            .Select(progress => progress.Action)
            .ToList();
        if (set.IsEmpty && binds.Max(bind => LevelStamp.Parse(bind.Level)?.Total) > binds.Count)
        {
            return $"{set.Key.Object} has lost its other pods";
        }

        return binds.Count > 0 && purpose != PlanPurpose.Replace && !isMoved ? LevelObstacle(set, binds) : null;
    }

    private string? BudgetObstacle(List<Progress> open)
    {
        // An eviction that is in flight may have been deducted already.
        var victims = open.Where(progress => progress is { Action.Type: ActionType.Evict, State: ActionState.Pending })
            .Select(progress => progress.PodIn(situation.Cluster))
            .OfType<Pod>()
            .ToList();
        return victims.Count > 0 && new Budgets(situation.Cluster).Refusing(victims) is { } budget
            ? $"PodDisruptionBudget {budget.Key} would refuse an eviction"
            : null;
    }

    private string? Play(PodSet? set, ActionType type, List<Progress> actions)
    {
        if (set is null)
        {
            return null;
        }

        var members = standing.GetValueOrDefault(set.Key) ?? (standing[set.Key] = [.. set.Bound.Select(pod => (pod, pod.NodeName!))]);
        var leaving = type == ActionType.Bind ? [] : actions.Select(progress => progress.PodIn(situation.Cluster)).OfType<Pod>().ToList();
        members.RemoveAll(member => leaving.Any(pod => pod.Uid == member.Pod.Uid));
        List<(Pod Pod, string Node)> arriving =
        [
            .. actions
                .Select(progress => (Pod: progress.Arriving(situation.Cluster)!, progress.Action.Node))
                .Where(member => member.Pod is not null),
        ];
        if (arriving.Count > 0 && layout.TryAddAll(arriving, set.Rules, [.. members.Select(member => member.Node)]) is { } refusal)
        {
            return $"{set.Key.Object} no longer fits: {refusal.Message}";
        }

        members.AddRange(arriving);
        leaving.ForEach(pod => layout.Remove(pod, pod.NodeName ?? ""));
        return null;
    }
}
