using System.Collections.Immutable;
using Espp.Operator.Actuation;
using Espp.Operator.Runtime;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Previews;
using Espp.Placement.Queueing;

namespace Espp.Operator.Cycles;

/// <summary>Writes the plans that a leader would carry out, each once, and nothing else.</summary>
internal sealed class DryRunCycle(RoleContext role, OperatorState state)
{
    private readonly PlanStore plans = new(role, () => Task.CompletedTask);

    private readonly BackgroundSolve<Preview> solve = new(role, context =>
        Preview.Of(context.Cluster.Everything, context.Policy, context.Now, role.Options.ViaExtender, context.RepairTimers, role.Ending)
    );

    private ImmutableDictionary<SetKey, RepairTimer> repairTimers = [];
    private HashSet<ValueList<ActionGist>>? written;
    private SolveSummary? lastSolve;

    public void Run()
    {
        var (cluster, now) = (role.Cache.Snapshot(role.Now), role.Now);
        repairTimers = RepairClock.Advance(new(cluster, role.Options.Policy, now) { RepairTimers = repairTimers });
        var context = new SchedulingContext(cluster, role.Options.Policy, now) { RepairTimers = repairTimers };
        written ??= [.. context.Cluster.All<PlacementPlan>().Where(plan => plan.Spec.DryRun).Select(plan => Gist(plan.Spec))];
        plans.Outcomes.Clear();
        if (solve.Take() is { } preview)
        {
            foreach (var spec in preview.Plans.Where(spec => !written.Contains(Gist(spec))))
            {
                plans.Store(RunningPlan.Start(plans.NewName(), spec with { DryRun = true }, context.Now));
            }

            (written, lastSolve) = ([.. preview.Plans.Select(Gist)], SolveSummary.Of(preview.Optimization) ?? lastSolve);
        }

        plans.Record([], context.Cluster);
        state.Publish(new(role, context) { LastSolve = lastSolve, OptimizerIdleAt = solve.IdleAt });
        solve.StartIfDue(context, _ => true);
    }

    /// <summary>Leaves out the UIDs, which are made up for pods that would have to be created.</summary>
    private static ValueList<ActionGist> Gist(PlanSpec spec) =>
        [.. PlanSize.Stored(spec).Actions.Select(action => new ActionGist(action.Type, action.Set, action.Pod, action.Node))];

    private readonly record struct ActionGist(ActionType Type, SetKey Set, string? Pod, string Node);
}
