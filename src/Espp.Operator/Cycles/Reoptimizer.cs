using System.Collections.Immutable;
using Espp.Operator.Runtime;
using Espp.Operator.Telemetry;
using Espp.Placement.Api;
using Espp.Placement.Disruptions;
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

    public ImmutableDictionary<SetKey, Obstacle> Blocked { get; private set; } = [];

    public DateTimeOffset IdleAt => solve.IdleAt;

    /// <summary>One solve runs at a time, and sees the plans of the last, which is what keeps them all within the cap.</summary>
    public void StartIfDue(SchedulingContext context) => solve.StartIfDue(context, Optimizer.HasWork);

    public IReadOnlyList<RunningPlan> TakePlans(Func<Optimization, IReadOnlyList<RunningPlan>> adopt)
    {
        var optimization = solve.Take();
        if (optimization is null)
        {
            return [];
        }

        (LastSolve, Blocked) = (SolveSummary.Of(optimization) ?? LastSolve, optimization.Blocked);
        var wasCutShort = optimization.Plans.Count == 0 && optimization.Auction?.Solution.Gap > WideGapPercent;
        secondTries = wasCutShort ? secondTries + 1 : 0;
        if (optimization.Plans.Count > 0 || (wasCutShort && secondTries <= MostSecondTries))
        {
            solve.Invalidate();
        }

        return adopt(optimization);
    }
}
