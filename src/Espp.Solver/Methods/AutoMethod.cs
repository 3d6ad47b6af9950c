using Espp.Solver.Bounds;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Construction;
using Espp.Solver.Enumeration;
using Espp.Solver.Packings;
using Espp.Solver.Search;

namespace Espp.Solver.Methods;

/// <summary>
/// The default method, after greedy. A small problem is solved exactly. On a large one,
/// one lane works on host patterns and another on pooled capacity; both give bounds and plans, which local search then improves.
/// </summary>
internal static class AutoMethod
{
    // Sizes of the integer program: solved at once, tried when patterns have no more to give, and tried when nothing else is feasible.
    private const int Small = 400;
    private const int Medium = 3000;
    private const int LastResort = 100_000;

    /// <summary>Under a short limit, letting valuable services in matters more than a bound.</summary>
    private const double LeastForDisplacing = 20e6;

    public static void Run(Progress progress, Budget budget)
    {
        var isSmall = DirectMethod.SizeOf(progress.Problem) <= Small;
        if (budget.IsSpent || IsSettled(progress, isSmall))
        {
            return;
        }

        if (progress.Problem.HostCount == 0)
        {
            DirectMethod.Solve(progress, 1, budget);
            return;
        }

        var forced = Forced(progress.Problem);
        if (!isSmall && progress.Best.Score.Kept > forced.Score.Kept)
        {
            var search = new LocalSearch(progress.Best, progress.Problem, Valuation.Guess(progress.Problem), progress.Options.Seed);
            search.Displace(budget.Part(0.9, atMost: Math.Max(LeastForDisplacing, 0.05 * budget.Left)));
            progress.Offer(search.Best);
        }

        var coarse = PoolSteps.RelaxCoarsely(progress, forced, budget.Part(0.9));
        if (isSmall)
        {
            PoolSteps.RelaxFinely(progress, forced, budget.Part(0.1));
            if (
                IsSettled(progress, isSmall)
                || (ChoiceSearch.Solve(progress, budget.Part(0.5)) ?? DirectMethod.Solve(progress, 1, budget.Part(0.5)))
            )
            {
                return;
            }
        }

        if (!progress.IsDone && !budget.IsSpent)
        {
            RunLanes(progress, forced, coarse, budget);
        }
    }

    /// <summary>On a small problem the fewest moves are proven too.</summary>
    private static bool IsSettled(Progress progress, bool isSmall) =>
        progress.IsInfeasible || (progress.IsDone && !(isSmall && progress.Best.Score.Moves > 0));

    /// <summary>The services that every feasible placement has where they run.</summary>
    private static Snapshot Forced(CompiledProblem problem)
    {
        var packing = new Packing(problem);
        Greedy.KeepRunning(
            packing,
            problem.Services.Where(service =>
                service.Bidder is { Required: true, Bids.Count: 1 }
                && Array.TrueForAll(service.Items, item => item.Pinned && item.Running.Length == item.Count)
            )
        );
        return packing.Snapshot();
    }

    private static void RunLanes(Progress progress, Snapshot forced, PooledRelaxation coarse, Budget budget)
    {
        var valuation = new Valuation(progress.Problem, coarse.Prices.ByPool[0]);
        var runner = new Lanes(progress.Options, budget);
        Lane[] lanes =
        [
            .. Enumerable
                .Range(0, runner.Count)
                .Select(index => new Lane(progress, valuation, index, lane => index switch
                    {
                        0 => new PatternSteps(lane, forced).All().Concat(ProgramSteps(lane)),
                        1 => PoolSteps.All(lane, forced, coarse),
                        _ => [],
                    })),
        ];
        while (!progress.IsDone && !budget.IsSpent)
        {
            valuation = lanes.MaxBy(lane => lane.Valuation.Detail)!.Valuation;
            Array.ForEach(lanes, lane => lane.CatchUp(progress, valuation, budget.Left / (budget.Left + budget.Used)));
            runner.RunRound(lanes);
            foreach (var lane in lanes)
            {
                progress.Offer(lane.Progress.Best);
                progress.Tighten(lane.Progress.Bound);
            }

            progress.Prices = lanes[1].Progress.Prices;
        }
    }

    private static IEnumerable<Step> ProgramSteps(Lane lane)
    {
        if (DirectMethod.SizeOf(lane.Progress.Problem) <= (lane.Progress.Best.Score.Missing > 0 ? LastResort : Medium))
        {
            yield return budget => DirectMethod.Solve(lane.Progress, 1, budget.Part(0.7));
        }
    }
}
