using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Plans;

namespace Espp.Placement.Execution;

/// <summary>Reads an action's state off the pods. What was sent counts for nothing until it is seen.</summary>
internal sealed class Observer(RunningPlan plan, SchedulingContext context)
{
    // KubeVirt's own default, after which it gives a migration up.
    private static readonly TimeSpan MigrationTimePerGiB = TimeSpan.FromSeconds(150);

    private readonly int? currentStep = plan.IsExecuting ? plan.CurrentStep : null;
    private readonly int lastStep = plan.Spec.Actions.Select(action => action.Step).DefaultIfEmpty().Max();

    public ActionProgress Observe(ActionProgress progress) =>
        !progress.IsOpen
            ? progress
            : progress.Action.Type switch
            {
                ActionType.Bind => ObserveBind(progress),
                ActionType.Evict => ObserveEviction(progress),
                _ => ObserveMigration(progress),
            };

    private static ActionProgress Done(ActionProgress progress) => progress with { State = ActionState.Done };

    private static ActionProgress Started(ActionProgress progress) =>
        progress.State == ActionState.Started ? progress : progress with { State = ActionState.Started };

    private bool IsOverdue(ActionProgress progress, TimeSpan limit) =>
        progress.Action.Step == currentStep && context.Now > plan.StepStartedAt + limit;

    private ActionProgress ObserveBind(ActionProgress progress)
    {
        var action = progress.Action;
        var component = context.Cluster.Sets.GetValueOrDefault(action.Set)?.Component(action.Component);
        if (
            action.Pod is null
            && component?.Pods.FirstOrDefault(pod => pod.Annotations[Names.ActionAnnotation] == progress.Tag) is { } stamped
        )
        {
            progress = progress.Naming(stamped);
            action = progress.Action;
        }

        var pod = progress.PodIn(context.Cluster);
        var isOverdue = IsOverdue(progress, context.Policy.StepTimeout);
        return pod switch
        {
            null when action.Pod is null => isOverdue
                ? progress.Failed($"no replacement pod for {action.Set.Object} could be bound in time")
                : progress,
            null or { NodeName: null, IsTerminating: true } => progress.Failed($"pod {action.Pod} was deleted"),
            { Phase: PodPhase.Failed } => progress.Failed($"pod {action.Pod} failed"),

            // A bind of ours that is in flight keeps its reservation until its outcome is known, however long that takes.
            { NodeName: null } => isOverdue && !(progress.Binding is not null && pod.IsOurs)
                ? progress.Failed($"pod {action.Pod} could not be bound in time")
                : progress,
            _ when pod.NodeName != action.Node => progress.Failed($"pod {action.Pod} was bound to {pod.NodeName} by someone else"),
            { Ready: false } when component?.Bound.Any(old => old.Uid == action.Replaces && old.Ready) == true => isOverdue
                ? progress.Failed($"replacement pod {action.Pod} was not ready in time")
                : Started(progress),
            _ => Done(progress),
        };
    }

    private ActionProgress ObserveEviction(ActionProgress progress) =>
        progress.PodIn(context.Cluster) switch
        {
            null or { IsFinished: true } => Done(progress),
            { IsTerminating: true } when progress.Action.Step == lastStep => Done(progress),
            { IsTerminating: true } pod => context.WillGo(pod)
                ? Started(progress)
                : progress.Failed($"pod {pod.Name} did not end; its kubelet may be down"),
            var pod => IsOverdue(progress, context.Policy.StepTimeout)
                ? progress.Failed($"pod {pod.Name} was not evicted in time")
                : progress,
        };

    private ActionProgress ObserveMigration(ActionProgress progress)
    {
        var source = progress.PodIn(context.Cluster);
        var sourceIsGone = source is null or { IsFinished: true } or { IsTerminating: true };
        var migration = progress.MigrationIn(context.Cluster);
        return migration?.Phase switch
        {
            MigrationPhase.Succeeded when sourceIsGone => Done(progress),
            MigrationPhase.Failed => progress.Failed($"the live migration of {progress.Action.Pod} failed"),
            null when sourceIsGone && progress.State == ActionState.Pending => progress.Failed($"launcher {progress.Action.Pod} is gone"),
            _ when IsMigrationOverdue(progress, migration, source) => progress.Failed(
                $"the live migration of {progress.Action.Pod} did not end in time"
            ),
            null => progress,
            _ => Started(progress),
        };
    }

    /// <summary>KubeVirt runs five migrations at once and two from a node, so each is timed from its own start, and by its size.</summary>
    private bool IsMigrationOverdue(ActionProgress progress, VirtualMachineMigration? migration, Pod? source)
    {
        var limit = context.Policy.MigrationTimeout;
        if (!IsOverdue(progress, limit) || migration is null)
        {
            return IsOverdue(progress, limit);
        }

        if (migration.Phase == MigrationPhase.Queued)
        {
            var isQueueMoving = context
                .Cluster.All<VirtualMachineMigration>()
                .Any(other => other.Phase == MigrationPhase.Running || context.Now <= other.EndedAt + limit);
            return !isQueueMoving;
        }

        var gibibytes = (source?.Requests[Resources.Memory] ?? 0) / Resources.PricingUnit(Resources.Memory);
        return context.Now > (migration.StartedAt ?? plan.StepStartedAt) + limit + (MigrationTimePerGiB * gibibytes);
    }
}
