using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Disruptions;
using Espp.Placement.Filters;
using Espp.Placement.Filters.Explaining;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Queueing;
using Espp.Placement.Sets;

namespace Espp.Placement.Reporting;

/// <summary>Explains the waiting sets of one context.</summary>
/// <param name="blocked">By set: the limit on disruptions that keeps it out.</param>
/// <param name="templateErrors">By set: the API server's refusal to create its pods.</param>
internal sealed class WaitReasons(
    SchedulingContext context,
    IReadOnlyDictionary<SetKey, Obstacle> blocked,
    IReadOnlyDictionary<SetKey, string> templateErrors
)
{
    private readonly Lazy<ClusterState> reserved = new(context.Reserved);
    private readonly Lazy<ClusterState> unmanaged = new(context.Unmanaged);
    private readonly Lazy<ClusterState> empty = new(() => new(context.Cluster, pod => pod.BelongsToNode));
    private readonly Quotas quotas = new(context);

    private readonly Lazy<ClusterState> withLateRooms = new(() =>
    {
        var state = context.Reserved();
        LateRoom.AddTo(state, context.LateRooms);
        return state;
    });

    /// <returns>Null if the set meets its demand and has no pending pod.</returns>
    public Wait? For(PodSet set)
    {
        if (set.Hold is { } hold)
        {
            return new(hold.Reason, hold.Why) { IsTenantsOwn = true };
        }

        if (set.MeetsDemand && !set.Pending.Any())
        {
            return templateErrors.TryGetValue(set.Key, out var error) ? TemplateRejected(error) : null;
        }

        var wait = InPlan(set) ?? Unplanned(set);
        if (RepairClock.Releasable(set, context) is { Count: > 0 } stranded && ReleaseObstacle(set, stranded, context) is { } obstacle)
        {
            wait = wait with { Why = wait.Why.WithDetail($"it cannot be released, as {obstacle}") };
        }

        return set.IsRollingOut ? wait with { IsTenantsOwn = true } : wait;
    }

    public static string? ReleaseObstacle(PodSet set, IReadOnlyList<Pod> pods, SchedulingContext context) =>
        new Protections(context).AgainstEviction(set, pods)
        ?? (context.BudgetRefusing(pods) is { } budget ? $"PodDisruptionBudget {budget.Name} forbids it" : null);

    /// <summary>The smallest size that would be a step forward; null if the set has all that it may have.</summary>
    private static Level? NextLevel(PodSet set)
    {
        if (set.MeetsDemand)
        {
            return Level.Reachable(set, withSurge: true) is [var smallest, ..] ? smallest : null;
        }

        if (set.IsPartial && Level.Repaired(set).Arrivals.Any())
        {
            return Level.Repaired(set);
        }

        var least = Level.AtLeast(set, component => set.IsPartial ? component.Floor : component.Minimum);
        return least.Counts.Sum() > 0 ? least : Level.AtLeast(set, component => Math.Min(1, component.Demanded));
    }

    private static Wait TemplateRejected(string error) =>
        new("TemplateRejected", new("the API server refuses its pods", error)) { IsTenantsOwn = true };

    private Wait? InPlan(PodSet set)
    {
        if (context.PlanFor(set.Key) is not { } plan)
        {
            return null;
        }

        var actions = plan.Spec.Purpose == PlanPurpose.Place ? [] : plan.Spec.Actions.Where(action => action.Set == set.Key).ToList();
        return plan switch
        {
            { Spec.Purpose: PlanPurpose.Place } => new(Wait.Binding, new("its pods are being bound", $"plan {plan.Name}")),
            { IsExecuting: false } when actions.All(action => action.Type != ActionType.Bind) && plan.Spec.Purpose != PlanPurpose.Release =>
                null,
            { IsExecuting: false } => new(
                "AwaitingApproval",
                new($"PlacementPlan {plan.Name} needs approval", $"it would {plan.Spec.Summary}")
            ),
            { Spec.Purpose: PlanPurpose.Replace } => new("Replacing", new("a pod is being replaced", $"plan {plan.Name}"))
            {
                IsTenantsOwn = set.Components.All(component => component.Lost.IsEmpty),
            },
            _ when actions.Any(action => action.Type == ActionType.Bind) => new(
                "MakingRoom",
                new("room is being made for its pods", $"plan {plan.Name}")
            ),
            _ => new(plan.Spec.Purpose == PlanPurpose.Release ? "Released" : "Evicted", new($"{actions[0].Reason}", $"plan {plan.Name}")),
        };
    }

    private Wait Unplanned(PodSet set)
    {
        if (NextLevel(set) is not { } next)
        {
            var crowded = set.Components.First(component => !component.Pending.IsEmpty);
            var hint = crowded.IsOwned || set.Service is null ? null : "raise its maxReplicas to follow its owner's count";
            return new("ExceedsReplicas", new($"component {crowded.Name} has more pods than its {crowded.Demanded} replicas", hint))
            {
                IsTenantsOwn = true,
            };
        }

        if (!next.HasPods)
        {
            return MissingPods(next);
        }

        var members = next.Arrivals.ToList();
        if (members.Exists(member => member.Pod.Devices?.Fault is { IsTemporary: true }))
        {
            return new(Wait.WaitingForPods, "Kubernetes has yet to make its pods' resource claims from their templates");
        }
        if (
            members
                .Select(member => (member.Component, Failure: PodChecks.Unschedulable(member.Pod, context.Cluster)))
                .FirstOrDefault(member => member.Failure is not null) is
            ({ } component, { } failure)
        )
        {
            return new(failure.Constraint, set.Service is null ? failure.Why : failure.Why.Prefixed($"component {component}: "))
            {
                IsTenantsOwn = true,
            };
        }

        if (quotas.OverClassLimit(set, members.Select(member => member.Pod)) is { } resource)
        {
            var limit = Quantity.Format(resource, set.Class.Spec.NamespaceLimits![resource]);
            return new("NamespaceLimit", $"class {set.Class.Name} lets one namespace hold {limit} {resource}, and it would hold more")
            {
                IsTenantsOwn = true,
            };
        }

        if (quotas.Queues.OverLimit(set, members.Select(member => member.Pod)) is var (full, excess))
        {
            var remedy = $"that queue must free {excess.InWords()}, or its limit must rise by as much";
            return new(Wait.QueueLimit, new($"it would take queue {full.Name} over its limit", remedy)) { IsTenantsOwn = true };
        }

        if (context.SchedulableAt(set) > context.Now)
        {
            return new(Wait.Binding, "it is about to be scheduled");
        }

        var wait = NoRoom(next, members);
        if (Wait.IsBehindOtherSets(wait.Reason) && set.Queue is not null)
        {
            wait = wait with { Why = wait.Why.Prefixed(StandingInQueue(set, [.. members.Select(member => member.Pod)])) };
        }

        if (members.Exists(member => member.Pod.IsPlaceholder))
        {
            wait = wait with { Why = wait.Why.WithDetail("it starts only with room for its late pods too") };
        }

        return wait.LacksRoom && AutoscalerHint(next) is { } advice ? wait with { Why = wait.Why.WithDetail(advice) } : wait;
    }

    private string StandingInQueue(PodSet set, List<Pod> pods) =>
        quotas.Queues.Guarantor(set, pods) is { } queue
            ? $"within the guarantee of queue {queue.Name}, it gets in once a borrower may give way; "
            : $"beyond the guarantee of queue {set.Queue}, it needs a larger guarantee or a higher price; ";

    private Wait MissingPods(Level level)
    {
        if (templateErrors.TryGetValue(level.Set.Key, out var error))
        {
            return TemplateRejected(error);
        }

        var (component, count) = level
            .Set.Components.Zip(level.Counts)
            .First(pair => pair.Second > pair.First.Live);
        var hint =
            !component.Leaving.IsEmpty ? "; a pod is still stopping"
            : level.Set.Service is not null && component.Pods.Any(pod => pod.Controller?.Kind == "StatefulSet")
                ? "; a StatefulSet needs podManagementPolicy: Parallel"
            : "";
        var who =
            level.Set.Service is not null ? $"component {component.Name}"
            : component.Name == Role.Default ? "the group"
            : $"role {component.Name}";
        return new(
            Wait.WaitingForPods,
            new($"{who} needs {Words.Count(count, "pod")}", $"{component.Live} exist{hint}")
        )
        {
            IsTenantsOwn = !component.IsOwned && component.Lost.IsEmpty && component.Leaving.IsEmpty,
        };
    }

    /// <summary>An autoscaler reads only the pod's own spec, so it buys no node for a pod that only the set's rule keeps waiting.</summary>
    private string? AutoscalerHint(Level level)
    {
        var set = level.Set;
        var unmarked = level.Arrivals.FirstOrDefault(arrival => !arrival.Pod.IsOwnedByService && !arrival.Pod.Constraints.RelatesToPods);
        var isRuleAlone =
            set.Rules.MaxPerDomain > 0
            && unmarked.Pod is not null
            && Diagnosis.Explain(reserved.Value, [.. level.Arrivals], set.Rules with { MaxPerDomain = 0 }, set.BoundNodes) is null;
        var rule = set.Rules.MaxPerDomain == 1 ? "a required podAntiAffinity" : "a topologySpreadConstraint";
        return isRuleAlone
            ? $"an autoscaler will add a node only if component {unmarked.Component} has {rule} on {set.Rules.SpreadBy}"
            : null;
    }

    private StatusMessage WhyFreeRoomIsWithheld(PodSet set, List<(Pod Pod, string Component)> members) =>
        context.LateRooms.FirstOrDefault(room => room.Set != set) is { } held
        && Diagnosis.Explain(withLateRooms.Value, members, set.Rules, set.BoundNodes) is not null
            ? new StatusMessage(
                "the free room that would hold it is held for another set's late pods",
                $"one such set is {held.Set.Key.Object}"
            )
            : "the free room that would hold it is held for a set that ranks higher, or costs more to open than it pays";

    private Wait NoRoom(Level level, List<(Pod Pod, string Component)> members)
    {
        var set = level.Set;
        if (members.Exists(member => context.AwaitsDisk(set, member.Pod)))
        {
            return new("Replacing", "its new pod needs the disk of an old one, which must go first");
        }

        var (rules, bound) = level.IsScaleUp ? (set.Rules, set.BoundNodes) : set.RulesFor(members.Select(member => member.Pod));
        if (Diagnosis.Explain(reserved.Value, members, rules, bound) is not { } now)
        {
            return context.Backoffs.GetValueOrDefault(set.Key) is { BlocksBinds: true } backoff
                ? new("BindFailed", new("its pods could not be bound, and will be tried again", backoff.Message))
                : new(Wait.Outbid, WhyFreeRoomIsWithheld(set, members))
                {
                    LacksRoom = true,
                };
        }

        var obstacle = blocked.GetValueOrDefault(set.Key);
        if (obstacle?.Budget is { } budget)
        {
            return new(Wait.DisruptionBudget, new($"it is worth an eviction that PodDisruptionBudget {budget} forbids", now.Message))
            {
                LacksRoom = now.LacksRoom,
            };
        }

        if (Diagnosis.Explain(unmanaged.Value, members, rules, bound) is null)
        {
            if (obstacle == Obstacle.Cap)
            {
                return new(
                    Wait.DisruptionLimit,
                    new("it is worth more evictions and moves than --max-disruptions allows at once", now.Message)
                )
                {
                    LacksRoom = now.LacksRoom,
                };
            }

            var cause = members.Exists(member => PodChecks.NeverPreempts(member.Pod, context.Cluster))
                ? "nothing is evicted for it, as its preemptionPolicy is Never: "
                : "outbid by sets that are worth more or may not be disturbed: ";
            return new(Wait.Outbid, now.Why.Prefixed(cause))
            {
                LacksRoom = now.LacksRoom,
            };
        }

        // A set that ran until the cluster shrank is owed its downtime. One that asks for more than there ever was is not.
        var ranAsSpecified =
            set.Service?.Status is { Ledger: { State: not LedgerState.Excused, Fees: > 0 } or { HourlyRate: > 0 } } status
            && status.ObservedGeneration == set.Service.Generation
            && !set.IsWhole;
        return new(now.LacksRoom ? "InsufficientRoom" : now.Constraint, now.Why)
        {
            LacksRoom = now.LacksRoom,
            IsTenantsOwn = !ranAsSpecified && Diagnosis.Explain(empty.Value, members, rules, bound) is not null,
        };
    }
}
