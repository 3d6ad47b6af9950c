using Espp.Placement.Api;
using Espp.Placement.Fit;
using Espp.Placement.Objects;
using Espp.Placement.Planning;
using Espp.Placement.Sets;

namespace Espp.Placement.Execution;

/// <summary>Turns the actions that are due into commands. It is the last gate: a pod is bound only into room that is free now.</summary>
internal sealed class Dispatcher(Situation situation, List<Command> commands)
{
    private Layout? inFlight;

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

    /// <returns>The actions whose state changed.</returns>
    public IEnumerable<Progress> Dispatch(RunningPlan plan)
    {
        var step = plan.CurrentStep;
        var due = plan.Actions.Where(progress => progress.IsOpen && progress.Action.Step == step && progress.Binding is null).ToList();
        List<Progress> Unstarted(ActionType type) =>
            due.FindAll(progress => progress.Action.Type == type && progress.State == ActionState.Pending);

        return Evict(Unstarted(ActionType.Evict))
            .Concat(due.Where(progress => progress.Action.Type == ActionType.Migrate).Select(Migrate))
            .Concat(
                Unstarted(ActionType.Bind).GroupBy(progress => progress.Action.Set).SelectMany(binds => Bind(plan, binds.Key, [.. binds]))
            );
    }

    private IEnumerable<Progress> Evict(List<Progress> evictions)
    {
        if (evictions.Count > 0)
        {
            commands.Add(
                new EvictAll([
                    .. evictions.Select(progress => new Eviction(
                        progress.Tag,
                        progress.PodIn(situation.Cluster)!,
                        situation.Cluster.Sets[progress.Action.Set].Service,
                        progress.Action.Reason ?? ""
                    )),
                ])
            );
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
        return Send(set, [sent.Binding!]) is { } refusal
            ? progress.Failed($"the target of the live migration no longer fits: {refusal.Message}")
            : sent;
    }

    /// <summary>Binds all of a set's pods that are due, or none. A plan that made room waits for it; one that found room has lost it.</summary>
    private IEnumerable<Progress> Bind(RunningPlan plan, SetKey key, List<Progress> binds)
    {
        IEnumerable<Progress> NotNow(string why) => plan.Spec.Purpose == PlanPurpose.Place ? binds.Select(bind => bind.Failed(why)) : [];

        if (situation.Cluster.Sets.GetValueOrDefault(key) is not { Hold: null } set)
        {
            return NotNow($"{key.Object} is gone or on hold");
        }

        if (PodsFor(plan, set, binds) is not { } pods)
        {
            return NotNow($"the pods of {key.Object} have changed");
        }

        var actions = binds.ConvertAll(bind => bind.Action);
        var isMigrationTarget = set.WaitingMigration?.Uid == pods[0].Uid;
        if (plan.Spec.Purpose == PlanPurpose.Place && !isMigrationTarget && Rehearsal.LevelObstacle(set, actions) is { } obstacle)
        {
            return NotNow(obstacle);
        }

        var stamp = actions[0].Level
            ?? (isMigrationTarget ? Level.Current(set) : Level.After(set, actions.Select(action => action.Component))).Stamp();
        var sent = binds.Zip(pods, (bind, pod) => Sent(bind.Naming(pod), pod, stamp)).ToList();
        return Send(set, sent.ConvertAll(bind => bind.Binding!)) is { } refusal ? NotNow(refusal.Message) : sent;
    }

    /// <summary>The pod that each bind names, or else a pending one of its component that no action names. Null if any is missing or unfit.</summary>
    private List<Pod>? PodsFor(RunningPlan plan, PodSet set, List<Progress> binds)
    {
        var cluster = situation.Cluster;
        var named = plan.Spec.Purpose == PlanPurpose.Place ? [] : plan.Actions.Select(progress => progress.Action.Uid).ToHashSet();
        var pods = binds
            .Select(bind => bind.PodIn(cluster) ?? set.Component(bind.Action.Component)?.Pending.FirstOrDefault(pod => named.Add(pod.Uid)))
            .OfType<Pod>()
            .Where(pod => cluster.SetOf(pod.Key) == set && PodChecks.Unschedulable(pod, cluster) is null)
            .ToList();
        return pods.Count == binds.Count ? pods : null;
    }

    private static Progress Sent(Progress progress, Pod pod, string level) =>
        progress with
        {
            State = ActionState.Started,
            Binding = new(
                progress.Tag,
                pod,
                progress.Action.Node,
                new([new(Names.LevelAnnotation, level), new(Names.ActionAnnotation, progress.Tag)])
            ),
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

        commands.Add(new BindSet(set.Key, bindings, claims));
        return null;
    }
}
