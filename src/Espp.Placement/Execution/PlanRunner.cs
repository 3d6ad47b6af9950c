using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Objects;
using Espp.Placement.Plans;

namespace Espp.Placement.Execution;

/// <summary>Takes plans as far as one snapshot allows, and collects the writes for that. A resumed plan takes the same path as a new one.</summary>
internal sealed class PlanRunner(SchedulingContext context)
{
    private readonly List<ActuatorCommand> commands = [];
    private Dispatcher? dispatcher;

    public IReadOnlyList<ActuatorCommand> Commands => commands;

    /// <returns>The same instance if nothing changed.</returns>
    public RunningPlan Advance(RunningPlan plan)
    {
        if (!plan.IsStored)
        {
            return plan.Failure is null ? plan : End(GiveUp(plan));
        }

        var step = plan.CurrentStep;
        plan = FollowStoredPlan(plan);
        plan = Update(plan, new Observer(plan, context).Observe);
        if (plan.Spec.Purpose != PlanPurpose.Place && plan.Failure is null && Obstacle(plan) is { } obstacle)
        {
            plan = plan with { Failure = obstacle };
        }

        plan = GiveUp(plan);
        if (plan.CurrentStep != step)
        {
            plan = plan with { StepStartedAt = context.Now };
        }

        return End(plan.IsExecuting ? Act(plan) : plan);
    }

    private static RunningPlan Update(RunningPlan plan, Func<ActionProgress, ActionProgress> change)
    {
        var changed = plan.Actions.Select(change).ToImmutableArray();
        return changed.AsSpan().SequenceEqual(plan.Actions.AsSpan(), ReferenceEqualityComparer.Instance)
            ? plan
            : plan with
            {
                Actions = changed,
            };
    }

    /// <summary>After a failure nothing more is started: in a plan that only binds, nothing more of that set.</summary>
    private static RunningPlan GiveUp(RunningPlan plan)
    {
        var failedSets = plan
            .Actions.Where(progress => progress.State == ActionState.Failed)
            .Select(progress => progress.Action.Set)
            .ToHashSet();
        return plan.Failure is null && failedSets.Count == 0
            ? plan
            : Update(plan, progress =>
                progress.State == ActionState.Pending && (plan.Failure is not null || failedSets.Contains(progress.Action.Set))
                    ? progress with
                    {
                        State = ActionState.Skipped,
                    }
                    : progress
            );
    }

    private RunningPlan FollowStoredPlan(RunningPlan plan) =>
        context.Cluster.Find<PlacementPlan>(ObjectKey.ClusterScoped(plan.Name)) switch
        {
            null => plan is { WasSeen: true, Failure: null } ? plan with { WasDeleted = true, Failure = "the plan was deleted" } : plan,
            { Spec.Approved: true }
                when plan is { Phase: PlanPhase.AwaitingApproval, Failure: null } && !IsTooOld(plan) && !plan.Sets.Any(context.IsBusy) =>
                plan with
                {
                    WasSeen = true,
                    Phase = PlanPhase.Executing,
                    StepStartedAt = context.Now,
                },
            _ => plan.WasSeen ? plan : plan with { WasSeen = true },
        };

    /// <summary>The values that justified a plan are not trusted for ever.</summary>
    private bool IsTooOld(RunningPlan plan) =>
        context.Now > plan.CreatedAt + context.Policy.ApprovalTimeout
        && plan.Actions.All(progress => progress.State == ActionState.Pending);

    private string? Obstacle(RunningPlan plan) =>
        plan.ActionError
        ?? (IsTooOld(plan) ? $"it was not started within {Durations.Format(context.Policy.ApprovalTimeout)}" : null)
        ?? (
            plan.Phase == PlanPhase.AwaitingApproval && plan.Actions.Any(progress => progress.State != ActionState.Pending)
                ? "its pods have changed"
                : null
        )
        ?? PlanValidator.Obstacle(plan, context);

    private RunningPlan End(RunningPlan plan)
    {
        // A plan that is given up still owns what it has sent, until that has landed or failed.
        bool HoldsThePlan(ActionProgress progress) =>
            progress.IsOpen
            && (
                plan.Failure is null
                || progress.Action.Type switch
                {
                    ActionType.Bind => progress.Arriving(context.Cluster) is not null,
                    ActionType.Evict => progress.PodIn(context.Cluster)?.IsTerminating == false,
                    _ => true,
                }
            );

        if (plan.Actions.Any(HoldsThePlan))
        {
            return plan;
        }

        commands.AddRange(
            plan.Actions.Where(progress => progress is { Action.Type: ActionType.Migrate, State: ActionState.Failed })
                .Select(progress => progress.MigrationIn(context.Cluster))
                .Where(migration => migration?.Phase is MigrationPhase.Queued or MigrationPhase.Running)
                .Select(migration => new CancelMigration(migration!.Key))
        );
        var isDone = plan.Actions.All(progress => progress.State == ActionState.Done);
        return plan with
        {
            Phase =
                plan.Phase == PlanPhase.AwaitingApproval ? PlanPhase.Expired
                : isDone ? PlanPhase.Completed
                : PlanPhase.Failed,
        };
    }

    private RunningPlan Act(RunningPlan plan)
    {
        dispatcher ??= new(context, commands);
        var changes = dispatcher.Dispatch(plan).ToDictionary(progress => progress.Tag);
        return changes.Count == 0 ? plan : Update(plan, progress => changes.GetValueOrDefault(progress.Tag, progress));
    }
}
