using Espp.Placement.Api;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Execution;

/// <summary>Turns the actions that are due into commands. It is the last gate: a pod is bound only into room that is free now.</summary>
internal sealed class Dispatcher(SchedulingContext context, List<ActuatorCommand> commands)
{
    private readonly PromisedRoom promised = new(context);
    private ClusterState? inFlight;

    /// <summary>Every pod that holds room, terminating or not, every bind that has been sent, and other schedulers' nominations.</summary>
    private ClusterState InFlight
    {
        get
        {
            if (inFlight is null)
            {
                inFlight = new(context.Cluster);
                foreach (var room in context.Plans.SelectMany(plan => plan.Reservations(context.Cluster)).Where(room => room.Started))
                {
                    inFlight.Add(room.Pod, room.Node);
                }

                foreach (var (pod, node) in context.Cluster.Nominations)
                {
                    inFlight.Add(pod, node);
                }
            }

            return inFlight;
        }
    }

    /// <returns>The actions whose state changed.</returns>
    public List<ActionProgress> Dispatch(RunningPlan plan)
    {
        var step = plan.CurrentStep;
        var due = plan.Actions.Where(progress => progress.IsOpen && progress.Action.Step == step && progress.Binding is null).ToList();
        List<ActionProgress> Unstarted(ActionType type) =>
            due.FindAll(progress => progress.Action.Type == type && progress.State == ActionState.Pending);

        List<ActionProgress> changed = [.. Evict(plan, Unstarted(ActionType.Evict))];
        foreach (var migration in due.Where(progress => progress.Action.Type == ActionType.Migrate))
        {
            changed.Add(Migrate(migration));
        }

        foreach (var binds in Unstarted(ActionType.Bind).GroupBy(progress => progress.Action.Set))
        {
            changed.AddRange(Bind(plan, binds.Key, [.. binds]));
        }

        return changed;
    }

    private IEnumerable<ActionProgress> Evict(RunningPlan plan, List<ActionProgress> evictions)
    {
        if (evictions.Count == 0)
        {
            return [];
        }

        var pods = evictions.ConvertAll(progress => progress.PodIn(context.Cluster)!);
        var suspended = plan.IsPreemptive ? JobsToSuspend(plan, pods) : [];
        StopMethod MethodFor(Pod pod) =>
            pod.JobKey is { } job && suspended.Contains(job) ? StopMethod.SuspendJob
            : context.Budgets.WouldWronglyRefuse(pod, pods) ? StopMethod.Delete
            : StopMethod.EvictionApi;
        Eviction EvictionOf(ActionProgress progress, Pod pod) =>
            new(progress.Tag, pod, context.Cluster.Sets[progress.Action.Set].Service, progress.Action.Reason ?? "", MethodFor(pod));

        commands.Add(new EvictAll([.. evictions.Zip(pods, EvictionOf)]));
        return evictions.Select(progress => progress with { State = ActionState.Started });
    }

    private HashSet<ObjectKey> JobsToSuspend(RunningPlan plan, List<Pod> victims)
    {
        var beside = context.OpenEvictionsExcept(plan).Select(open => open.Pod);
        return
        [
            .. JobLimits
                .ByJob(victims)
                .Where(pods => context.Jobs.MethodFor(pods.Key, [.. pods], beside) == StopMethod.SuspendJob)
                .Select(pods => pods.Key),
        ];
    }

    private ActionProgress Migrate(ActionProgress progress)
    {
        var (cluster, node) = (context.Cluster, progress.Action.Node);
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
        var failure = Send(set, [sent.Binding!]);
        return failure is null ? sent : progress.Failed($"the target of the live migration no longer fits: {failure.Message}");
    }

    /// <summary>Binds all of a set's pods that are due, or none. A plan that made room waits for it; one that found room has lost it.</summary>
    private IEnumerable<ActionProgress> Bind(RunningPlan plan, SetKey key, List<ActionProgress> binds)
    {
        IEnumerable<ActionProgress> NotNow(string why) =>
            plan.Spec.Purpose == PlanPurpose.Place ? binds.Select(bind => bind.Failed(why)) : [];

        if (context.Cluster.Sets.GetValueOrDefault(key) is not { Hold: null } set)
        {
            return NotNow($"{key.Object} is gone or on hold");
        }

        if (PodsFor(plan, set, binds) is not { } pods)
        {
            return NotNow($"the pods of {key.Object} have changed");
        }

        var actions = binds.ConvertAll(bind => bind.Action);
        var isMigrationTarget = set.WaitingMigration?.Uid == pods[0].Uid;

        // A set that runs gets its replacements and successors even if its owner is slow with others.
        if (
            plan.Spec.Purpose == PlanPurpose.Place
            && !isMigrationTarget
            && !set.IsPartial
            && PlanValidator.LevelObstacle(set, actions) is { } obstacle
        )
        {
            return NotNow(obstacle);
        }

        var stamp = actions[0].Level
            ?? (isMigrationTarget ? Level.Current(set) : Level.After(set, actions.Select(action => action.Component))).Stamp();
        var sent = binds.Zip(pods, (bind, pod) => Sent(bind.Naming(pod), pod, stamp)).ToList();
        var bindings = sent.ConvertAll(bind => bind.Binding!);
        var intoFreeRoom = plan.Spec.Purpose == PlanPurpose.Place ? bindings : [];
        if (!promised.LeavesRoomFor(intoFreeRoom))
        {
            return NotNow("the room that is left is reserved by another plan");
        }

        var failure = Send(set, bindings);
        if (failure is not null)
        {
            return NotNow(failure.Message);
        }

        promised.Add(intoFreeRoom);
        return sent;
    }

    /// <summary>The pod that each bind names, or else a pending one of its component that no action names. Null if any is missing or unfit.</summary>
    private List<Pod>? PodsFor(RunningPlan plan, PodSet set, List<ActionProgress> binds)
    {
        var cluster = context.Cluster;
        var named = plan.Spec.Purpose == PlanPurpose.Place ? [] : plan.Actions.Select(progress => progress.Action.Uid).ToHashSet();
        List<Pod> pods = [];
        foreach (var bind in binds)
        {
            var pod =
                bind.PodIn(cluster) ?? set.Component(bind.Action.Component)?.Pending.FirstOrDefault(other => !named.Contains(other.Uid));
            if (pod is null || cluster.SetOf(pod.Key) != set || PodChecks.Unschedulable(pod, cluster) is not null)
            {
                return null;
            }

            named.Add(pod.Uid);
            pods.Add(pod);
        }

        return pods;
    }

    private static ActionProgress Sent(ActionProgress progress, Pod pod, string level) =>
        progress with
        {
            State = ActionState.Started,
            Binding = new(
                progress.Tag,
                pod,
                progress.Action.Node,
                new Labels([new(Names.LevelAnnotation, level), new(Names.ActionAnnotation, progress.Tag)]).With(
                    Names.NodeChoiceAnnotation,
                    progress.Action.Type == ActionType.Bind ? progress.Action.Reason : null
                )
            ),
        };

    private FilterFailure? Send(PodSet set, List<Binding> bindings)
    {
        List<PodPlacement> rooms = [.. bindings.Select(binding => new PodPlacement(binding.Pod, binding.Node))];
        var (rules, peerNodes) = set.RulesFor(bindings.Select(binding => binding.Pod));
        var failure = InFlight.TryAddAll(rooms, rules, peerNodes);
        if (failure is not null)
        {
            return failure;
        }

        var ours = rooms.FindAll(room => room.Pod.IsOurs);
        var allocated = ours.ConvertAll(WithAllocations);
        var claims = new List<ClaimStep>();
        foreach (var (pod, node) in allocated)
        {
            InFlight.Remove(pod, node);
            claims.AddRange(VolumeClaims.StepsBeforeBind(InFlight, pod, node));
            InFlight.Add(pod, node);
        }

        commands.Add(new BindSet(set.Key, bindings, claims) { Grants = [.. Grants(ours, allocated)], Devices = context.Cluster.Devices });
        return null;
    }

    /// <summary>Fixes the devices that the pod was assumed to get, so that no later pod is given them.</summary>
    private PodPlacement WithAllocations(PodPlacement room)
    {
        if (room.Pod.Devices is not { } devices)
        {
            return room;
        }

        var use = InFlight.Load(InFlight.Nodes.IndexOf(room.Node)!.Value).DeviceUse;
        ValueList<PodClaim> claims = [.. devices.Claims.Select(claim => claim with { Allocation = use.AllocationOf(room.Pod, claim) })];
        return room with { Pod = room.Pod with { Devices = devices with { Claims = claims } } };
    }

    /// <summary>Extended resources that a device plugin serves need no claim.</summary>
    private IEnumerable<ClaimGrant> Grants(List<PodPlacement> before, List<PodPlacement> after) =>
        from pods in before.Zip(after)
        where pods.First.Pod.Devices is not null
        from claims in pods.First.Pod.Devices!.Claims.Zip(pods.Second.Pod.Devices!.Claims)
        where claims.Second is not { Mappings: not null, Allocation.Devices.Count: 0 }
        group (pods.First.Pod, Claim: claims.Second, IsNew: claims.First.Allocation is null) by claims.First.Key into uses
        select new ClaimGrant(
            uses.First().Claim,
            context.Cluster.Find<ResourceClaim>(uses.Key),
            [.. uses.Select(use => use.Pod)],
            uses.First().IsNew
        );
}
