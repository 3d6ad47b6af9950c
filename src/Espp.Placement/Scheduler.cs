using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Disruptions;
using Espp.Placement.Execution;
using Espp.Placement.Plans;
using Espp.Placement.Queueing;
using Espp.Placement.Sets;

namespace Espp.Placement;

/// <summary>
/// Every decision of a cycle, with no I/O. It remembers the plans under way and what was tried lately;
/// all but the plans, which are stored in the cluster, may be forgotten at a restart.
/// </summary>
/// <param name="newPlanName">Gives a name that no plan has.</param>
internal sealed class Scheduler(PlacementPolicy policy, Func<string> newPlanName)
{
    private readonly List<RunningPlan> plans = [];
    private readonly SchedulingQueue queue = new();
    private readonly BackoffTracker backoffs = new(policy);
    private readonly UseHistory history = new();

    /// <inheritdoc cref="SchedulingContext.RepairTimers"/>
    public ImmutableDictionary<SetKey, RepairTimer> RepairTimers { get; set; } = [];

    public SchedulingContext Context(ClusterSnapshot cluster, DateTimeOffset now) =>
        new(cluster, policy, now, [.. plans], backoffs.BySet) { RepairTimers = RepairTimers, RecentShares = history.Shares };

    /// <summary>Takes over the plans that the cluster holds. Of two that share a set, the newer was made after the older had ended.</summary>
    public void Resume(ClusterSnapshot cluster, DateTimeOffset now)
    {
        foreach (
            var plan in cluster
                .All<PlacementPlan>()
                .OrderByDescending(plan => (plan.CreatedAt, plan.Key))
                .Select(plan => RunningPlan.Resume(plan, now))
                .OfType<RunningPlan>()
        )
        {
            plans.Add(
                plans.Any(newer => newer.IsExecuting && newer.Sets.Overlaps(plan.Sets))
                    ? plan with
                    {
                        Failure = "a newer plan replaced it",
                    }
                    : plan
            );
        }
    }

    /// <param name="error">Why the plan could not be stored, if it could not.</param>
    public void PlanStored(string name, string? error) =>
        Change(plan => plan.Name == name ? plan with { IsStored = error is null, Failure = error } : plan);

    /// <param name="errors">By action tag.</param>
    public void ActionsFailed(IReadOnlyDictionary<string, string> errors) =>
        Change(plan =>
            errors.Count == 0 || !plan.Actions.Any(progress => errors.ContainsKey(progress.Tag))
                ? plan
                : plan with
                {
                    Actions =
                    [
                        .. plan.Actions.Select(progress =>
                            progress.IsOpen && errors.TryGetValue(progress.Tag, out var error) ? progress.Failed(error) : progress
                        ),
                    ],
                }
        );

    /// <returns>The writes that are due, and the plans whose progress changed.</returns>
    public (IReadOnlyList<ActuatorCommand> Commands, IReadOnlyList<RunningPlan> Changed) Advance(
        ClusterSnapshot cluster,
        DateTimeOffset now
    )
    {
        var before = plans.ToList();
        var runner = new PlanRunner(Context(cluster, now));
        Change(runner.Advance);
        var changed = plans.Where((plan, index) => !ReferenceEquals(plan, before[index])).ToList();
        backoffs.Expire(now);
        foreach (var plan in changed.Where(plan => plan.IsOver))
        {
            plans.Remove(plan);
            backoffs.Record(plan, now);
            if (plan.Phase != PlanPhase.Completed)
            {
                queue.ForgetRefusals();
            }
        }

        return (runner.Commands, changed);
    }

    /// <returns>The new plans, which must be stored before they start.</returns>
    public IReadOnlyList<RunningPlan> Plan(ClusterSnapshot cluster, DateTimeOffset now, CancellationToken cancellation)
    {
        history.Advance(cluster, now);
        RepairTimers = RepairClock.Advance(Context(cluster, now));
        var context = Context(cluster, now);
        var admission = queue.Admit(context, cancellation);
        List<RunningPlan> started = [];
        foreach (var part in admission?.Plan is { } placing ? PlanSize.Split(placing) : [])
        {
            started.Add(Start(part, now));
        }

        context = started.Count == 0 ? context : Context(cluster, now);
        var lifecycle = new LifecyclePlanner(context);
        foreach (
            var set in cluster.Unsettled.Values.Where(set =>
                set.Hold is null && context.PlanFor(set.Key) is null && context.BackoffOf(set.Key)?.BlocksBinds != false
            )
        )
        {
            var spec = lifecycle.ClearLost(set)
                ?? lifecycle.RollOut(set, foundNoRoom: admission?.Losers.Contains(set) == true);
            if (spec is not null)
            {
                started.Add(Start(spec, now));
                lifecycle = new(Context(cluster, now));
            }
        }

        return started;
    }

    /// <summary>Starts the optimizer's plans, less those whose sets or nodes have moved on since they were drafted.</summary>
    public IReadOnlyList<RunningPlan> Adopt(Optimization optimization, ClusterSnapshot cluster, DateTimeOffset now)
    {
        List<RunningPlan> started = [];
        foreach (var spec in optimization.Plans)
        {
            var context = Context(cluster, now);
            var isCurrent = spec.Actions.All(action => context.IsUnchanged(optimization.Basis.Cluster.Sets[action.Set]));
            if (isCurrent && PlanValidator.IsValid(spec, context))
            {
                started.Add(Start(spec, now));
            }
        }

        return started;
    }

    public static IEnumerable<(PodSet Set, OwnedPods Pods)> OwnedPodChanges(SchedulingContext context) =>
        context
            .Cluster.Unsettled.Values.Union(
                context
                    .Plans.Where(plan => plan.Spec.Purpose == PlanPurpose.Optimize)
                    .SelectMany(plan => plan.Sets)
                    .Select(context.Cluster.Sets.GetValueOrDefault)
                    .OfType<PodSet>()
            )
            .Select(set =>
                (
                    Set: set,
                    Pods: OwnedPods.For(
                        set,
                        context.Cluster,
                        context.PlanFor(set.Key) is { IsExecuting: true } plan ? component => plan.Surges(set, component) : null
                    )
                )
            )
            .Where(change => !change.Pods.IsEmpty);

    private RunningPlan Start(PlanSpec spec, DateTimeOffset now)
    {
        // A rollout is the tenant's own request, and a lost pod is dead already.
        var needsApproval = policy.RequireApproval && spec.Purpose is PlanPurpose.Optimize or PlanPurpose.Release;
        plans.Add(RunningPlan.Start(newPlanName(), spec with { Approved = needsApproval ? false : null }, now));
        return plans[^1];
    }

    private void Change(Func<RunningPlan, RunningPlan> change)
    {
        for (var index = 0; index < plans.Count; index++)
        {
            plans[index] = change(plans[index]);
        }
    }
}
