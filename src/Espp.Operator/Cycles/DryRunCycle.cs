using Espp.Operator.Actuation;
using Espp.Operator.Runtime;
using Espp.Placement.Api;
using Espp.Placement.Plans;
using Espp.Placement.Previews;

namespace Espp.Operator.Cycles;

/// <summary>Writes the plans that a leader would carry out, each once, and nothing else.</summary>
internal sealed class DryRunCycle(RoleContext role, OperatorState state)
{
    private readonly PlanStore plans = new(role, () => Task.CompletedTask);

    private readonly BackgroundSolve<Preview> solve = new(role, context =>
        Preview.Of(context.Cluster.Everything, context.Policy, context.Now, role.Options.ViaExtender, role.Ending)
    );

    private HashSet<int>? written;
    private SolveSummary? lastSolve;

    public void Run()
    {
        var context = new SchedulingContext(role.Cache.Snapshot(role.Now), role.Options.Policy, role.Now);
        written ??= [.. context.Cluster.All<PlacementPlan>().Where(plan => plan.Spec.DryRun).Select(plan => Gist(plan.Spec))];
        plans.Outcomes.Clear();
        if (solve.Take() is { } preview)
        {
            foreach (var spec in preview.Plans.Where(spec => !written.Contains(Gist(spec))))
            {
                plans.Store(RunningPlan.Start(plans.NewName(), spec with { DryRun = true }, context.Now));
            }

            (written, lastSolve) = ([.. preview.Plans.Select(Gist)], SolveSummary.Of(preview.Optimization));
        }

        plans.Record([], context.Cluster);
        state.Publish(new(role, context) { LastSolve = lastSolve, OptimizerIdleAt = solve.IdleAt });
        solve.StartIfDue(context, _ => true);
    }

    /// <summary>Leaves out the UIDs, which are made up for pods that would have to be created.</summary>
    private static int Gist(PlanSpec spec) =>
        PlanSize
            .Stored(spec)
            .Actions.Aggregate(0, (gist, action) => HashCode.Combine(gist, action.Type, action.Set, action.Pod, action.Node));
}
