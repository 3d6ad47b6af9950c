using Espp.Placement.Api;
using Espp.Placement.Fit;
using Espp.Placement.Objects;
using Espp.Placement.Planning;
using Espp.Placement.Sets;

namespace Espp.Placement.Reporting;

/// <summary>Explains the waiting sets of one situation.</summary>
/// <param name="blocked">By set: the disruption budget that keeps it out.</param>
/// <param name="templateErrors">By set: the API server's refusal to create its pods.</param>
internal sealed class WaitReasons(
    Situation situation,
    IReadOnlyDictionary<SetKey, ObjectKey> blocked,
    IReadOnlyDictionary<SetKey, string> templateErrors
)
{
    private readonly Lazy<Layout> reserved = new(situation.Reserved);
    private readonly Lazy<Layout> unmanaged = new(situation.Unmanaged);
    private readonly Lazy<Layout> empty = new(() => new(situation.Cluster, pod => pod.BelongsToNode));
    private readonly Quotas quotas = new(situation);

    /// <returns>Null if the set meets its demand and has no pending pod.</returns>
    public Wait? For(PodSet set)
    {
        if (set.Hold is { } hold)
        {
            return new(hold.Reason, hold.Message) { IsTenantsOwn = true };
        }

        if (set.MeetsDemand && !set.Pending.Any())
        {
            return templateErrors.TryGetValue(set.Key, out var error) ? TemplateRejected(error) : null;
        }

        var wait = InPlan(set) ?? Unplanned(set);
        if (Upkeep.Stranded(set) is { Count: > 0 } stranded && new Upkeep(situation).ReleaseObstacle(stranded) is { } obstacle)
        {
            wait = wait with { Message = $"{wait.Message}; it cannot be released, as {obstacle}" };
        }

        return set.IsRollingOut ? wait with { IsTenantsOwn = true } : wait;
    }

    /// <summary>The smallest size that would be a step forward; null if the set has all that it may have.</summary>
    private static Level? NextLevel(PodSet set)
    {
        if (set.MeetsDemand)
        {
            return Level.Offered(set, withSurge: true) is [var smallest, ..] ? smallest : null;
        }

        var least = Level.AtLeast(set, component => set.IsPartial ? component.Floor : component.Minimum);
        return least.Counts.Sum() > 0 ? least : Level.AtLeast(set, component => Math.Min(1, component.Demanded));
    }

    private static Wait TemplateRejected(string error) =>
        new("TemplateRejected", $"the API server refuses its pods; {error}") { IsTenantsOwn = true };

    private Wait? InPlan(PodSet set)
    {
        if (situation.PlanFor(set.Key) is not { } plan)
        {
            return null;
        }

        var actions = plan.Spec.Purpose == PlanPurpose.Place ? [] : plan.Spec.Actions.Where(action => action.Set == set.Key).ToList();
        return plan switch
        {
            { Spec.Purpose: PlanPurpose.Place } => new(Wait.Binding, $"its pods are being bound; plan {plan.Name}"),
            { IsExecuting: false } when actions.All(action => action.Type != ActionType.Bind) && plan.Spec.Purpose != PlanPurpose.Release =>
                null,
            { IsExecuting: false } => new("AwaitingApproval", $"PlacementPlan {plan.Name} needs approval; it would {plan.Spec.Summary}"),
            { Spec.Purpose: PlanPurpose.Replace } => new("Replacing", $"a pod is being replaced; plan {plan.Name}")
            {
                IsTenantsOwn = set.Components.All(component => component.Lost.IsEmpty),
            },
            _ when actions.Any(action => action.Type == ActionType.Bind) => new(
                "MakingRoom",
                $"room is being made for its pods; plan {plan.Name}"
            ),
            _ => new(plan.Spec.Purpose == PlanPurpose.Release ? "Released" : "Evicted", $"{actions[0].Reason}; plan {plan.Name}"),
        };
    }

    private Wait Unplanned(PodSet set)
    {
        if (NextLevel(set) is not { } next)
        {
            var crowded = set.Components.First(component => !component.Pending.IsEmpty);
            return new("ExceedsReplicas", $"component {crowded.Name} has more pods than its {crowded.Demanded} replicas")
            {
                IsTenantsOwn = true,
            };
        }

        if (!next.HasPods)
        {
            return MissingPods(next);
        }

        var members = next.Arrivals.ToList();
        if (
            members
                .Select(member => (member.Component, Refusal: PodChecks.Unschedulable(member.Pod, situation.Cluster)))
                .FirstOrDefault(member => member.Refusal is not null) is
            ({ } component, { } refusal)
        )
        {
            return new(refusal.Constraint, set.Service is null ? refusal.Message : $"component {component}: {refusal.Message}")
            {
                IsTenantsOwn = true,
            };
        }

        if (quotas.Exceeded(set, members.Select(member => member.Pod)) is { } resource)
        {
            var limit = Quantity.Format(resource, set.Class.Spec.NamespaceLimits![resource]);
            return new("NamespaceLimit", $"class {set.Class.Name} lets one namespace hold {limit} {resource}, and it would hold more")
            {
                IsTenantsOwn = true,
            };
        }

        return situation.RipeAt(set) > situation.Now ? new(Wait.Binding, "it is about to be scheduled") : NoRoom(set, members);
    }

    private Wait MissingPods(Level level)
    {
        if (templateErrors.TryGetValue(level.Set.Key, out var error))
        {
            return TemplateRejected(error);
        }

        var (component, count) = level
            .Set.Components.Zip(level.Counts)
            .First(pair => pair.Second > pair.First.Bound.Length + pair.First.Pending.Length);
        var hint = component.Pods.Any(pod => pod.Controller?.Kind == "StatefulSet")
            ? "; a StatefulSet needs podManagementPolicy: Parallel"
            : "";
        var who = level.Set.Service is null ? "the group" : $"component {component.Name}";
        return new(
            Wait.WaitingForPods,
            $"{who} needs {Words.Count(count, "pod")}; {component.Bound.Length + component.Pending.Length} exist{hint}"
        )
        {
            IsTenantsOwn = !component.IsOwned && component.Lost.IsEmpty && component.Leaving.IsEmpty,
        };
    }

    private Wait NoRoom(PodSet set, List<(Pod Pod, string Component)> members)
    {
        var bound = set.BoundNodes;
        if (Diagnosis.Explain(reserved.Value, members, set.Rules, set.OccupiedNodes) is not { } now)
        {
            return situation.Setbacks.GetValueOrDefault(set.Key) is { BlocksBinds: true } setback
                ? new("BindFailed", $"its pods could not be bound, and will be tried again; {setback.Message}")
                : new(
                    Wait.Outbid,
                    "the free room that would hold it is held for a set that ranks higher, or costs more to open than it pays"
                )
                {
                    LacksRoom = true,
                };
        }

        if (blocked.TryGetValue(set.Key, out var budget))
        {
            return new("DisruptionBudget", $"it is worth an eviction that PodDisruptionBudget {budget} forbids; {now.Message}")
            {
                LacksRoom = now.LacksRoom,
            };
        }

        if (Diagnosis.Explain(unmanaged.Value, members, set.Rules, bound) is null)
        {
            return new(Wait.Outbid, $"outbid by sets that are worth more or may not be disturbed: {now.Message}")
            {
                LacksRoom = now.LacksRoom,
            };
        }

        // A set that ran until the cluster shrank is owed its downtime. One that asks for more than there ever was is not.
        var ranAsSpecified =
            set.Service?.Status is { Ledger: { State: not LedgerState.Excused, Fees: > 0 } or { HourlyRate: > 0 } } status
            && status.ObservedGeneration == set.Service.Generation
            && !set.IsWhole;
        return new(now.LacksRoom ? "InsufficientRoom" : now.Constraint, now.Message)
        {
            LacksRoom = now.LacksRoom,
            IsTenantsOwn = !ranAsSpecified && Diagnosis.Explain(empty.Value, members, set.Rules, bound) is not null,
        };
    }
}
