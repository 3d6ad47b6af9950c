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
/// one worker uses host patterns and another pooled capacity; both give bounds and plans, which local search then improves.
/// </summary>
internal static class AutoMethod
{
    // Sizes of the integer program: solved at once, tried when patterns have no more to give, and tried when nothing else is feasible.
    private const int Small = 400;
    private const int Medium = 3000;
    private const int LastResort = 100_000;

    /// <summary>Under a short limit, letting valuable services in matters more than a bound.</summary>
    private const double LeastForDisplacing = 20e6;

    public static void Run(SearchState state, WorkBudget budget)
    {
        var isSmall = DirectMethod.SizeOf(state.Problem) <= Small;
        if (budget.IsSpent || IsProven(state, isSmall))
        {
            return;
        }

        if (state.Problem.HostCount == 0)
        {
            DirectMethod.Solve(state, 1, budget);
            return;
        }

        var forced = Forced(state.Problem);
        if (!isSmall && state.Best.Score.Kept > forced.Score.Kept)
        {
            var search = new LocalSearch(state.Best, state.Problem, DualGuide.Guess(state.Problem), state.Options.Seed);
            search.Displace(budget.Part(0.9, atMost: Math.Max(LeastForDisplacing, 0.05 * budget.Left)));
            state.Submit(search.Best);
        }

        var coarse = PoolSteps.RelaxCoarsely(state, forced, budget.Part(0.9));
        if (isSmall)
        {
            PoolSteps.RelaxFinely(state, forced, budget.Part(0.1));
            if (
                IsProven(state, isSmall)
                || (ChoiceSearch.Solve(state, budget.Part(0.5)) ?? DirectMethod.Solve(state, 1, budget.Part(0.5)))
            )
            {
                return;
            }
        }

        if (!state.IsDone && !budget.IsSpent)
        {
            RunPortfolio(state, forced, coarse, budget);
        }
    }

    /// <summary>On a small problem the fewest moves are proven too.</summary>
    private static bool IsProven(SearchState state, bool isSmall) =>
        state.IsInfeasible || (state.IsDone && !(isSmall && state.Best.Score.Moves > 0));

    /// <summary>The services that every feasible placement has where they run.</summary>
    private static FrozenPacking Forced(CompiledProblem problem)
    {
        var packing = new Packing(problem);
        Greedy.KeepRunning(
            packing,
            problem.Services.Where(service =>
                service.Bidder is { Required: true, Bids.Count: 1 }
                && Array.TrueForAll(service.Items, item => item.Pinned && item.Running.Length == item.Count)
            )
        );
        return packing.Freeze();
    }

    private static void RunPortfolio(SearchState state, FrozenPacking forced, PooledRelaxation coarse, WorkBudget budget)
    {
        var guide = new DualGuide(state.Problem, coarse.Prices.ByPool[0]);
        var portfolio = new Portfolio(state.Options, budget);
        Worker[] workers =
        [
            .. Enumerable
                .Range(0, portfolio.Count)
                .Select(index => new Worker(state, guide, index, worker => index switch
                    {
                        0 => new PatternSteps(worker, forced).All().Concat(ProgramSteps(worker)),
                        1 => PoolSteps.All(worker, forced, coarse),
                        _ => [],
                    })),
        ];
        while (!state.IsDone && !budget.IsSpent)
        {
            guide = workers.MaxBy(worker => worker.Guide.Detail)!.Guide;
            Array.ForEach(workers, worker => worker.CatchUp(state, guide, budget.Left / (budget.Left + budget.Used)));
            portfolio.RunRound(workers);
            foreach (var worker in workers)
            {
                state.Submit(worker.State.Best);
                state.Tighten(worker.State.Bound);
            }

            state.Prices = workers[1].State.Prices;
        }
    }

    private static IEnumerable<Step> ProgramSteps(Worker worker)
    {
        if (DirectMethod.SizeOf(worker.State.Problem) <= (worker.State.Best.Score.Missing > 0 ? LastResort : Medium))
        {
            yield return budget => DirectMethod.Solve(worker.State, 1, budget.Part(0.7));
        }
    }
}
