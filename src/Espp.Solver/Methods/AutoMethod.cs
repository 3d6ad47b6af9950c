using Espp.Solver.Bounds;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Construction;
using Espp.Solver.Enumeration;
using Espp.Solver.Overloads;
using Espp.Solver.Packings;
using Espp.Solver.Search;
using Espp.Solver.Tuning;

namespace Espp.Solver.Methods;

/// <summary>
/// The default method. It starts with greedy. A small problem is solved exactly. On a large one,
/// one worker uses host patterns and another pooled capacity; both give bounds and plans, which local search then improves.
/// </summary>
internal static class AutoMethod
{
    private const int PatternWorker = 0;
    private const int PoolWorker = 1;

    public static void Run(GreedyMethod greedy, WorkBudget budget)
    {
        var state = greedy.State;
        var isSmall = DirectMethod.SizeOf(state.Problem) <= SizeLimits.SmallProgramCells;
        var terms = new Lazy<ScaledTerms?>(() => ScaledTerms.Create(state.Problem, budget));
        greedy.Pack(budget);
        if (state.Best.Score.Missing > 0 && !isSmall && !state.IsDone && !state.Problem.IsMostlyValuedByHost)
        {
            PlaceRequiredEvenly(state, terms.Value, budget.Part(BudgetShares.PlaceRequiredEvenly));
        }

        greedy.Spread(budget);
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
            var search = new LocalSearch(state.Best, state.Problem, DualGuide.Guess(state.Problem), terms: null, state.Options.Seed);
            var length = Math.Max(BudgetShares.LeastDisplaceLength, BudgetShares.Displace * budget.Left);
            search.Displace(budget.Part(BudgetShares.MostForDisplace, atMost: length));
            state.Submit(search.Best);
        }

        var coarse = PoolSteps.RelaxCoarsely(state, forced, budget.Part(BudgetShares.CoarsePools));
        if (isSmall)
        {
            var isProven = SolveExactly(state, forced, budget);
            if (isProven)
            {
                return;
            }
        }

        if (!state.IsDone && !budget.IsSpent)
        {
            RunPortfolio(state, forced, coarse, terms.Value, budget);
        }
    }

    /// <summary>Any feasible placement is worth more than a bound, so this does not wait for prices.</summary>
    private static void PlaceRequiredEvenly(SearchState state, ScaledTerms? terms, WorkBudget budget)
    {
        var required = state.Problem.Services.Where(service => service.Bidder.Required && service.IsPlaceable);
        var search = new LocalSearch(state.Best, state.Problem, DualGuide.Guess(state.Problem), terms, state.Options.Seed);
        search.BuildEvenly(Forced(state.Problem), [.. required.OrderBy(service => service.Share)], budget);
        state.Submit(search.Best);
    }

    /// <returns>Whether the search ended by proof, not by its limit.</returns>
    private static bool SolveExactly(SearchState state, FrozenPacking forced, WorkBudget budget)
    {
        PoolSteps.RelaxFinely(state, forced, budget.Part(BudgetShares.FinePoolsOfSmallProblem));
        if (IsProven(state, isSmall: true))
        {
            return true;
        }

        var enumerated = ChoiceSearch.Solve(state, budget.Part(BudgetShares.ExactSolveOfSmallProblem));
        if (enumerated is { } isProven)
        {
            return isProven;
        }

        // The problem has no table of choices.
        return DirectMethod.Solve(state, 1, budget.Part(BudgetShares.ExactSolveOfSmallProblem));
    }

    /// <summary>Whether nothing is left to find. A small problem must also be shown to have the fewest moves.</summary>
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

    private static void RunPortfolio(
        SearchState state,
        FrozenPacking forced,
        PooledRelaxation coarse,
        ScaledTerms? terms,
        WorkBudget budget
    )
    {
        var guide = new DualGuide(state.Problem, coarse.Prices.ByPool[0]);
        var portfolio = new Portfolio(state.Options, budget);
        var workers = new Worker[portfolio.Count];
        workers[PatternWorker] = new(state, guide, terms, PatternWorker, worker =>
            new PatternSteps(worker, forced).All().Concat(ProgramSteps(worker))
        );
        workers[PoolWorker] = new(state, guide, terms, PoolWorker, worker => PoolSteps.All(worker, forced, coarse));
        for (var index = PoolWorker + 1; index < workers.Length; index++)
        {
            workers[index] = new(state, guide, terms, index, _ => []);
        }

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

            state.Prices = workers[PoolWorker].State.Prices;
            state.SteeringPrices = workers[PoolWorker].State.SteeringPrices;
        }
    }

    private static IEnumerable<Step> ProgramSteps(Worker worker)
    {
        var mostCells = worker.State.Best.Score.Missing > 0 ? SizeLimits.LastResortProgramCells : SizeLimits.MediumProgramCells;
        if (DirectMethod.SizeOf(worker.State.Problem) <= mostCells)
        {
            yield return budget => DirectMethod.Solve(worker.State, 1, budget.Part(BudgetShares.IntegerProgramStep));
        }
    }
}
