using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Fit;
using Espp.Placement.Objects;
using Espp.Placement.Planning;
using Espp.Placement.Sets;

namespace Espp.Placement.Execution;

/// <summary>Takes plans as far as one snapshot allows, and collects the writes for that. A resumed plan takes the same path as a new one.</summary>
internal sealed class PlanRunner(Situation situation)
{
    private readonly List<Command> commands = [];
    private Layout? inFlight;

    public IReadOnlyList<Command> Commands => commands;

    /// <summary>Every pod that holds room, terminating or not, and every bind that has been sent.</summary>
    private Layout InFlight
    {
        get
        {
            if (inFlight is null)
            {
                inFlight = new(situation.Cluster);
                foreach (var room in situation.Plans.SelectMany(plan => plan.Reservations(situation.Cluster)).Where(room => room.Started))
                {
                    inFlight.Add(room.Pod, room.Node);
                }
            }

            return inFlight;
        }
    }

    /// <returns>The same instance if nothing changed.</returns>
    public RunningPlan Advance(RunningPlan plan)
    {
        if (!plan.IsStored)
        {
            return plan.Failure is null ? plan : End(GiveUp(plan));
        }

        var step = plan.CurrentStep;
        plan = FollowStoredPlan(plan);
        plan = Update(plan, new Observer(plan, situation).Observe);
        if (plan.Spec.Purpose != PlanPurpose.Place && plan.Failure is null && Obstacle(plan) is { } obstacle)
        {
            plan = plan with { Failure = obstacle };
        }

        plan = GiveUp(plan);
        if (plan.CurrentStep != step)
        {
            plan = plan with { StepStartedAt = situation.Now };
        }

        return End(plan.IsExecuting ? Act(plan) : plan);
    }

    private static RunningPlan Update(RunningPlan plan, Func<Progress, Progress> change)
    {
        var changed = plan.Actions.Select(change).ToImmutableArray();
        return changed.AsSpan().SequenceEqual(plan.Actions.AsSpan(), ReferenceEqualityComparer.Instance) ? plan : plan with { Actions = changed };
    }

    /// <summary>After a failure nothing more is started: in a plan that only binds, nothing more of that set.</summary>
    private static RunningPlan GiveUp(RunningPlan plan)
    {
        var failedSets = plan.Actions.Where(progress => progress.State == ActionState.Failed).Select(progress => progress.Action.Set).ToHashSet();
        return plan.Failure is null && failedSets.Count == 0 ? plan : Update(plan, progress =>
            progress.State == ActionState.Pending && (plan.Failure is not null || failedSets.Contains(progress.Action.Set)) ? progress with { State = ActionState.Skipped } : progress);
    }

    private RunningPlan FollowStoredPlan(RunningPlan plan) => situation.Cluster.Find<PlacementPlan>(ObjectKey.ClusterScoped(plan.Name)) switch
    {
        null => plan is { WasSeen: true, Failure: null } ? plan with { Failure = "the plan was deleted" } : plan,
        { Spec.Approved: true } when plan is { Phase: PlanPhase.AwaitingApproval, Failure: null } && !IsTooOld(plan) && !plan.Sets.Any(situation.IsBusy) =>
            plan with { WasSeen = true, Phase = PlanPhase.Executing, StepStartedAt = situation.Now },
        _ => plan.WasSeen ? plan : plan with { WasSeen = true },
    };

    /// <summary>The values that justified a plan are not trusted for ever.</summary>
    private bool IsTooOld(RunningPlan plan) =>
        situation.Now > plan.CreatedAt + situation.Policy.ApprovalTimeout && plan.Actions.All(progress => progress.State == ActionState.Pending);

    private string? Obstacle(RunningPlan plan) =>
        plan.Actions.Select(progress => progress.Error).FirstOrDefault(error => error is not null)
        ?? (IsTooOld(plan) ? $"it was not started within {Durations.Format(situation.Policy.ApprovalTimeout)}" : null)
        ?? (plan.Phase == PlanPhase.AwaitingApproval && plan.Actions.Any(progress => progress.State != ActionState.Pending) ? "its pods have changed" : null)
        ?? Rehearsal.Obstacle(plan, situation);

    private RunningPlan End(RunningPlan plan)
    {
        // A plan that is given up still owns what it has sent, until that has landed or failed.
        bool HoldsThePlan(Progress progress) => progress.IsOpen && (plan.Failure is null || progress.Action.Type switch
        {
            ActionType.Bind => progress.Arriving(situation.Cluster) is not null,
            ActionType.Evict => progress.PodIn(situation.Cluster)?.IsTerminating == false,
            _ => true,
        });

        if (plan.Actions.Any(HoldsThePlan))
        {
            return plan;
        }

        commands.AddRange(plan.Actions.Where(progress => progress is { Action.Type: ActionType.Migrate, State: ActionState.Failed })
            .Select(progress => progress.MigrationIn(situation.Cluster)).Where(migration => migration?.Phase == MigrationPhase.Running)
            .Select(migration => new CancelMigration(migration!.Key)));
        var isDone = plan.Actions.All(progress => progress.State == ActionState.Done);
        return plan with { Phase = plan.Phase == PlanPhase.AwaitingApproval ? PlanPhase.Expired : isDone ? PlanPhase.Completed : PlanPhase.Failed };
    }

    private RunningPlan Act(RunningPlan plan)
    {
        var step = plan.CurrentStep;
        var due = plan.Actions.Where(progress => progress.IsOpen && progress.Action.Step == step && progress.Binding is null).ToLookup(progress => progress.Action.Type);
        var changes = Evict([.. due[ActionType.Evict].Where(progress => progress.State == ActionState.Pending)])
            .Concat(due[ActionType.Migrate].Select(Migrate))
            .Concat(due[ActionType.Bind].Where(progress => progress.State == ActionState.Pending).GroupBy(progress => progress.Action.Set).SelectMany(binds => Bind(plan, binds.Key, [.. binds])))
            .ToDictionary(progress => progress.Tag);
        return changes.Count == 0 ? plan : Update(plan, progress => changes.GetValueOrDefault(progress.Tag, progress));
    }

    private IEnumerable<Progress> Evict(List<Progress> evictions)
    {
        if (evictions.Count > 0)
        {
            commands.Add(new EvictAll([.. evictions.Select(progress =>
                new Eviction(progress.Tag, progress.PodIn(situation.Cluster)!, situation.Cluster.Sets[progress.Action.Set].Service, progress.Action.Reason ?? ""))]));
        }

        return evictions.Select(progress => progress with { State = ActionState.Started });
    }

    private Progress Migrate(Progress progress)
    {
        var (cluster, node) = (situation.Cluster, progress.Action.Node);
        if (progress.State == ActionState.Pending && progress.Arriving(cluster) is { } standIn && InFlight.Check(standIn, node) is null)
        {
            InFlight.Add(standIn, node);
            commands.Add(new StartMigration(progress.Tag, progress.PodIn(cluster)!, cluster.Nodes[node].Node));
            return progress with { State = ActionState.Started };
        }

        if (progress.MigrationTargetIn(cluster) is not { NodeName: null } target)
        {
            return progress;
        }

        InFlight.Remove(target, node);
        var set = cluster.Sets[progress.Action.Set];
        var sent = Sent(progress, target, Level.Current(set).Stamp());
        return Send(set, [sent.Binding!]) is { } refusal ? progress.Failed($"the target of the live migration no longer fits: {refusal.Message}") : sent;
    }

    /// <summary>Binds all of a set's pods that are due, or none. A plan that made room waits for it; one that found room has lost it.</summary>
    private IEnumerable<Progress> Bind(RunningPlan plan, SetKey key, List<Progress> binds)
    {
        IEnumerable<Progress> NotNow(string why) => plan.Spec.Purpose == PlanPurpose.Place ? binds.Select(bind => bind.Failed(why)) : [];

        if (situation.Cluster.Sets.GetValueOrDefault(key) is not { Hold: null } set)
        {
            return NotNow($"{key.Object} is gone or on hold");
        }

        var named = plan.Spec.Purpose == PlanPurpose.Place ? [] : plan.Actions.Select(progress => progress.Action.Uid).ToHashSet();
        var members = binds.Select(bind => (Bind: bind, Pod: (bind.PodIn(situation.Cluster) ?? set.Component(bind.Action.Component)?.Pending.FirstOrDefault(pod => named.Add(pod.Uid)))!)).ToList();
        if (members.Any(member => member.Pod is null || situation.Cluster.SetOf(member.Pod.Key) != set || PodChecks.Unschedulable(member.Pod, situation.Cluster) is not null))
        {
            return NotNow($"the pods of {key.Object} have changed");
        }

        // The size that the set will have when the plan is through.
        var open = (plan.Spec.Purpose == PlanPurpose.Place ? binds : plan.Actions.Where(progress => progress.IsOpen && progress.Action.Set == key)).Select(progress => progress.Action).ToList();
        var level = Level.Exactly(set, component => component.Bound.Length
            + open.Where(action => action.Component == component.Name).Sum(action => action.Type switch { ActionType.Bind => 1, ActionType.Evict => -1, _ => 0 }));
        var isTarget = set.Components.Any(component => component.MigrationTargets.Contains(members[0].Pod));
        var stamp = (isTarget ? Level.Current(set) : level).Stamp();
        var sent = members.ConvertAll(member => Sent(member.Bind with { Action = member.Bind.Action with { Pod = member.Pod.Name, Uid = member.Pod.Uid } }, member.Pod, stamp));
        var obstacle = (plan.Spec.Purpose == PlanPurpose.Place && !isTarget ? Rehearsal.LevelObstacle(set, open) : null) ?? Send(set, sent.ConvertAll(bind => bind.Binding!))?.Message;
        return obstacle is null ? sent : NotNow(obstacle);
    }

    private static Progress Sent(Progress progress, Pod pod, string level) => progress with
    {
        State = ActionState.Started,
        Binding = new(progress.Tag, pod, progress.Action.Node, new([new(Names.LevelAnnotation, level), new(Names.ActionAnnotation, progress.Tag)])),
    };

    private Refusal? Send(PodSet set, List<Binding> bindings)
    {
        List<(Pod Pod, string Node)> rooms = [.. bindings.Select(binding => (binding.Pod, binding.Node))];
        if (InFlight.TryAddAll(rooms, set.Rules, set.FellowNodes(rooms[0].Pod)) is { } refusal)
        {
            return refusal;
        }

        var claims = new List<ClaimStep>();
        foreach (var (pod, node) in rooms.Where(room => room.Pod.SchedulerName == Names.Scheduler))
        {
            InFlight.Remove(pod, node);
            claims.AddRange(VolumeClaims.StepsBeforeBind(InFlight, pod, node));
            InFlight.Add(pod, node);
        }

        commands.Add(new BindSet(bindings, claims));
        return null;
    }
}
