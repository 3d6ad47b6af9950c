using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Plans;

/// <summary>Room that is taken though no watch shows it yet. The pod is a stand-in where the real one does not exist.</summary>
internal sealed record Reservation(SetKey Set, Pod Pod, string Node, bool Started);

/// <summary>An eviction whose pod is not yet seen to be terminating.</summary>
internal readonly record struct OpenEviction(Pod Pod, bool IsSent);

/// <summary>A plan that is being carried out or awaits approval. Its open binds are the only reservations there are.</summary>
internal sealed record RunningPlan(
    string Name,
    DateTimeOffset CreatedAt,
    PlanSpec Spec,
    ImmutableArray<ActionProgress> Actions,
    PlanPhase Phase
)
{
    public IReadOnlySet<SetKey> Sets { get; } = Spec.Actions.Select(action => action.Set).ToHashSet();

    /// <summary>Nothing is done for a plan until the API server holds it.</summary>
    public bool IsStored { get; init; }

    /// <summary>It has been in a snapshot, so its absence means that it was deleted.</summary>
    public bool WasSeen { get; init; }

    public bool WasDeleted { get; init; }

    public DateTimeOffset StepStartedAt { get; init; } = CreatedAt;

    /// <summary>Why the plan is given up. It ends once nothing of it is in flight.</summary>
    public string? Failure { get; init; }

    public bool IsExecuting => Phase == PlanPhase.Executing;

    /// <summary>The optimizer made it: it takes room from some sets for others.</summary>
    public bool IsPreemptive => Spec.Purpose is PlanPurpose.Optimize or PlanPurpose.Release;

    public bool IsOver => Phase is not (PlanPhase.Executing or PlanPhase.AwaitingApproval);

    /// <summary>Why the first action that failed did.</summary>
    public string? ActionError => Actions.Select(progress => progress.Error).FirstOrDefault(error => error is not null);

    public int? CurrentStep => Actions.Where(progress => progress.IsOpen).Min(progress => (int?)progress.Action.Step);

    public static RunningPlan Start(string name, PlanSpec spec, DateTimeOffset now) =>
        new(
            name,
            now,
            spec,
            [.. spec.Actions.Select((action, index) => new ActionProgress(action, $"{name}-{index}", ActionState.Pending))],
            spec.DryRun ? PlanPhase.DryRun
                : spec.Approved == false ? PlanPhase.AwaitingApproval
                : PlanPhase.Executing
        );

    /// <summary>Takes over a plan that an earlier leader left. What it had started is looked at afresh, and repeated if need be.</summary>
    public static RunningPlan? Resume(PlacementPlan stored, DateTimeOffset now)
    {
        if (stored.Spec.DryRun || stored.Status?.Phase is not (null or PlanPhase.Executing or PlanPhase.AwaitingApproval))
        {
            return null;
        }

        var plan = Start(stored.Name, stored.Spec, stored.CreatedAt);
        var states = stored.Status?.ActionStates ?? [];
        return plan with
        {
            IsStored = true,
            StepStartedAt = now,
            Actions =
            [
                .. plan.Actions.Select(
                    (progress, index) =>
                        states.ElementAtOrDefault(index) switch
                        {
                            ActionState.Started => progress,
                            ActionState.Failed => progress.Failed("it failed under the previous leader"),
                            var state => progress with { State = state },
                        }
                ),
            ],
            Failure = FailureOf(stored),
        };
    }

    public IEnumerable<Reservation> Reservations(ClusterSnapshot cluster)
    {
        // A plan that was given up keeps the room that it freed until it has ended, as its stored status says it does.
        foreach (
            var progress in Actions.Select(progress =>
                progress.State is ActionState.Skipped or ActionState.Failed && Failure is not null
                    ? progress with
                    {
                        State = ActionState.Pending,
                    }
                    : progress
            )
        )
        {
            if (progress.Arriving(cluster) is { } pod)
            {
                yield return new(progress.Action.Set, pod, progress.Action.Node, progress.State == ActionState.Started);
            }
        }
    }

    public IEnumerable<OpenEviction> OpenEvictions(ClusterSnapshot cluster) =>
        from progress in Actions
        where progress is { IsOpen: true, Action.Type: ActionType.Evict }
        let pod = progress.PodIn(cluster)
        where pod is { IsTerminating: false, IsFinished: false }
        select new OpenEviction(pod, progress.State == ActionState.Started);

    /// <summary>The nodes that it will still change. A pod that is already terminating needs nothing more of its node.</summary>
    public IEnumerable<string> BusyNodes(ClusterSnapshot cluster) =>
        Reservations(cluster).Select(room => room.Node).Concat(OpenEvictions(cluster).Select(open => open.Pod.NodeName).OfType<string>());

    /// <summary>How many of a component's pods are being moved with their replacement first.</summary>
    public int Surges(PodSet set, Component component) =>
        Spec.Purpose != PlanPurpose.Optimize
            ? 0
            : Actions.Count(progress =>
                progress.Action.Set == set.Key
                && progress.Action.Step <= CurrentStep
                && component.Bound.Any(pod => pod.Uid == progress.Action.Replaces)
            );

    public PlanStatus Status(DateTimeOffset now) =>
        new()
        {
            Phase = Phase,
            Message = Failure ?? ActionError,
            Progress = $"{Actions.Count(progress => progress.State == ActionState.Done)}/{Actions.Length}",
            ActionStates = [.. Actions.Take(PlanSize.Stored(Spec).Actions.Count).Select(progress => progress.State)],
            FinishedAt = IsOver ? now : null,
        };

    /// <summary>A plan that was given up stays so, or it would evict for nobody. One that only binds fails set by set.</summary>
    private static string? FailureOf(PlacementPlan stored) =>
        stored.Spec.OmittedActions > 0 ? "the plan was too large to store whole, so it cannot be resumed"
        : stored.Spec.Purpose == PlanPurpose.Place ? null
        : stored.Status?.Message;
}
