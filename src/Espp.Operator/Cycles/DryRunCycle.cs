using Espp.Operator.Actuation;
using Espp.Placement;
using Espp.Placement.Api;
using Espp.Placement.Execution;
using Espp.Placement.Planning;

namespace Espp.Operator.Cycles;

/// <summary>Writes the plans that a leader would carry out, each once, and nothing else.</summary>
internal sealed class DryRunCycle(Term term, OperatorState state)
{
    private readonly PlanStore plans = new(term, () => Task.CompletedTask);

    private readonly BackgroundSolve<Preview> solve = new(term, situation =>
        Preview.Of(situation.Cluster.Everything, situation.Policy, situation.Now, term.Options.ViaExtender, term.Ending)
    );

    private HashSet<int>? written;
    private SolveSummary? lastSolve;

    public void Run()
    {
        var situation = new Situation(term.Cache.Snapshot(term.Now), term.Options.Policy, term.Now);
        written ??= [.. situation.Cluster.All<PlacementPlan>().Where(plan => plan.Spec.DryRun).Select(plan => Gist(plan.Spec))];
        plans.Outcomes.Clear();
        if (solve.Take() is { } preview)
        {
            foreach (var spec in preview.Plans.Where(spec => !written.Contains(Gist(spec))))
            {
                plans.Store(RunningPlan.Start(plans.NewName(), spec with { DryRun = true }, situation.Now));
            }

            (written, lastSolve) = ([.. preview.Plans.Select(Gist)], SolveSummary.Of(preview.Optimization));
        }

        plans.Record([], situation.Cluster);
        state.Publish(new(term, situation) { LastSolve = lastSolve, OptimizerIdleAt = solve.IdleAt });
        solve.StartIfDue(situation, _ => true);
    }

    /// <summary>Leaves out the UIDs, which are made up for pods that would have to be created.</summary>
    private static int Gist(PlanSpec spec) =>
        PlanSize
            .Stored(spec)
            .Actions.Aggregate(0, (gist, action) => HashCode.Combine(gist, action.Type, action.Set, action.Pod, action.Node));
}
