using Espp.Solver.Bounds;
using Espp.Solver.Compilation;
using Espp.Solver.Construction;
using Espp.Solver.Packings;
using Espp.Solver.Search;

namespace Espp.Solver.Methods;

/// <summary>
/// The default method, after greedy. Prices give a bound and steer a local search on every thread, while the first thread
/// also works on host patterns. Small problems go to the integer program, which proves their optimum.
/// </summary>
internal sealed class AutoMethod
{
    private const int SmallProgram = 400;
    private const int MostPoolRows = 100;

    private readonly Progress progress;
    private readonly CompiledProblem problem;
    private readonly Budget budget;
    private readonly Snapshot forced;

    private AutoMethod(Progress progress, Budget budget)
    {
        (this.progress, problem, this.budget) = (progress, progress.Problem, budget);
        var packing = new Packing(problem);
        Greedy.KeepRunning(packing, problem.Services.Where(IsForced));
        forced = packing.Snapshot();
    }

    public static void Run(Progress progress, Budget budget)
    {
        var isSmall = DirectMethod.SizeOf(progress.Problem) <= SmallProgram;
        if (budget.IsSpent || (progress.IsDone && !(isSmall && HasTiesToSettle(progress))))
        {
            return;
        }

        Tune.Log($"greedy {progress.Best.Score} used {budget.Used / 1e6:F0}");
        var auto = new AutoMethod(progress, budget);
        if (progress.Problem.HostCount == 0)
        {
            DirectMethod.Solve(progress, 1, budget);
            return;
        }

        var pooled = auto.Relax(Pools.One(progress.Problem), budget.Part(0.2));
        progress.Tighten(pooled.Bound);
        progress.Prices = pooled.Relaxation.Prices;
        Tune.Log($"coarse {pooled.Bound:F0} pivots {pooled.Relaxation.Master.Pivots}");
        var valuation = new Valuation(progress.Problem, progress.Prices.ByPool[0]);
        if (isSmall && auto.SolveSmall(valuation))
        {
            return;
        }

        if (!progress.IsDone)
        {
            auto.SolveLarge(valuation);
        }
    }

    private static bool HasTiesToSettle(Progress progress) => !progress.IsInfeasible && progress.Best.Score.Moves > 0;

    /// <summary>Every feasible placement has it where it runs.</summary>
    private static bool IsForced(CompiledService service) =>
        service.Bidder is { Required: true, Bids.Count: 1 } && Array.TrueForAll(service.Items, item => item.Pinned && item.Running.Length == item.Count);

    private Packing NewForcedPacking()
    {
        var packing = new Packing(problem);
        packing.Restore(forced);
        return packing;
    }

    private (PooledRelaxation Relaxation, double Bound) Relax(Pools? pools, Budget part)
    {
        var start = NewForcedPacking();
        pools ??= Pools.AtMost(MostPoolRows / Math.Clamp(problem.Resources.Length, 1, PoolRows.MostResources), start);
        var relaxation = new PooledRelaxation(start, pools);
        return (relaxation, relaxation.Converge(pools.Count == 1 || pools.Count == problem.HostCount ? 1e-12 : 1e-4, double.NegativeInfinity, part));
    }

    private bool SolveSmall(Valuation valuation)
    {
        var (relaxation, bound) = Relax(null, budget.Part(0.1));
        progress.Tighten(bound);
        progress.Prices = relaxation.Prices;
        if (progress.IsDone && !HasTiesToSettle(progress))
        {
            return true;
        }

        return DirectMethod.Solve(progress, 1, budget.Part(0.6));
    }

    private void SolveLarge(Valuation valuation)
    {
        var lanes = new Lanes(progress.Options, budget);
        var searches = new LocalSearch?[lanes.Count];
        PatternSteps? patterns = null;
        (PooledRelaxation Relaxation, double Bound)? pooled = null;
        for (var round = 0; !progress.IsDone && !budget.IsSpent; round++)
        {
            var (best, goal, prices, warmth) = (progress.Best, progress.Goal, progress.Prices, budget.Left / (budget.Left + budget.Used));
            lanes.Run(patterns?.IsFinished != true, (lane, slice) =>
            {
                var search = searches[lane] ??= new(best, problem, valuation, unchecked((progress.Options.Seed * 1009) + lane));
                search.Follow(valuation, prices);
                search.Adopt(best);
                if (lane == 0 && patterns?.IsFinished != true)
                {
                    (patterns ??= new(NewForcedPacking(), best, valuation, search)).Step(slice);
                    return;
                }

                if (lane == 1 && round == 0)
                {
                    var part = slice.Separate(0.25 * budget.Left);
                    pooled = Relax(null, part);
                    slice.Spend(part.Used);
                    Tune.Log($"pooled {pooled.Value.Bound:F0} value {pooled.Value.Relaxation.Value:F0} pivots {pooled.Value.Relaxation.Master.Pivots}");
                }

                search.Run(goal, warmth, slice);
            });

            Array.ForEach(searches, search => progress.Offer(search?.Best));
            progress.Tighten(Math.Min(patterns!.Bound, pooled!.Value.Bound));
            (progress.Prices, valuation) = (pooled.Value.Relaxation.Prices, patterns.Valuation);
            Tune.Log($"round {round}: {string.Join(" ", searches.Select(s => $"{s!.Best.Score.Value:F0}/{s.Packing.Score.Value:F0}"))} bound {progress.Bound:F0} stats {string.Join(",", searches[1]!.Stats)}");
        }
    }
}
