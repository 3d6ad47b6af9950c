using System.Collections.Immutable;
using Espp.Operator.Runtime;
using Espp.Operator.Telemetry;
using Espp.Placement.Api;
using Espp.Placement.Disruptions;
using Espp.Placement.Objects;
using Espp.Placement.Plans;

namespace Espp.Operator.Cycles;

/// <summary>Keeps the optimizer running beside the cycle, and hands it the plans that come out.</summary>
internal sealed class Reoptimizer(RoleContext role, OperatorState state)
{
    // A solve that was starved of processor time may miss what another would find, though nothing has changed.
    private const double WideGapPercent = 5;
    private const int MostSecondTries = 2;

    private readonly BackgroundSolve<Optimization> solve = new(role, context =>
        Instruments.Phase("optimize", () => Optimizer.Run(context, () => state.View?.Context ?? context, role.Ending))
    );

    private int secondTries;

    public SolveSummary? LastSolve { get; private set; }

    public ImmutableDictionary<SetKey, ObjectKey> Blocked { get; private set; } = [];

    public DateTimeOffset IdleAt => solve.IdleAt;

    /// <summary>One optimizing plan runs at a time, which is what makes the cap on disruptions a cap.</summary>
    public void StartIfDue(SchedulingContext context)
    {
        if (context.Plans.Any(plan => plan.Spec.Purpose == PlanPurpose.Optimize))
        {
            solve.Invalidate();
            return;
        }

        solve.StartIfDue(context, Optimizer.HasWork);
    }

    public RunningPlan? TakePlan(Func<Optimization, RunningPlan?> adopt)
    {
        if (solve.Take() is not { } optimization)
        {
            return null;
        }

        (LastSolve, Blocked) = (SolveSummary.Of(optimization), optimization.Blocked);
        var wasCutShort = optimization.Plan is null && optimization.Auction.Solution.Gap > WideGapPercent;
        secondTries = wasCutShort ? secondTries + 1 : 0;
        if (optimization.Plan is not null || (wasCutShort && secondTries <= MostSecondTries))
        {
            solve.Invalidate();
        }

        return adopt(optimization);
    }
}
