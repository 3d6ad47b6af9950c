using Espp.Solver.Bounds;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Construction;
using Espp.Solver.Overloads;
using Espp.Solver.Packings;
using Espp.Solver.Search;
using Espp.Solver.Tuning;

namespace Espp.Solver.Methods;

/// <summary>The steps that rest on pooled capacity: its bound and prices, and a plan from the services that it chooses.</summary>
internal static class PoolSteps
{
    public static IEnumerable<Step> All(Worker worker, FrozenPacking forced, PooledRelaxation coarse)
    {
        yield return budget =>
        {
            var isPricedByHost = worker.State.Problem.IsMostlyValuedByHost && worker.Terms is not null;
            if (isPricedByHost)
            {
                BuildAtHostPrices(worker, forced, budget);
            }

            var part = budget.Part(BudgetShares.FinePools);
            var fine = RelaxFinely(worker.State, forced, part);
            var relaxation = part.IsSpent ? coarse : fine;
            worker.AdoptGuide(worker.Guide.WithKindPrices(relaxation.PriceOf, DualGuide.PoolDetail));
            if (!worker.State.IsDone && !isPricedByHost && !HasFewKinds(worker.State.Problem))
            {
                var search = worker.ResumeSearch();
                search.BuildEvenly(forced, [.. relaxation.RoundedChoice()], budget.Part(BudgetShares.BuildEvenly));
                worker.State.Submit(search.Best);
            }

            if (!worker.State.IsDone)
            {
                worker.ResumeSearch().Build(forced, packing => Choose(relaxation, packing), budget.Part(BudgetShares.BuildFromPools));
            }
        };
    }

    /// <summary>With the whole cluster as one pool.</summary>
    public static PooledRelaxation RelaxCoarsely(SearchState state, FrozenPacking forced, WorkBudget budget) =>
        Relax(state, Packing.From(state.Problem, forced), Pools.One(state.Problem), budget);

    public static PooledRelaxation RelaxFinely(SearchState state, FrozenPacking forced, WorkBudget budget)
    {
        var start = Packing.From(state.Problem, forced);
        var rowsPerPool = Math.Clamp(state.Problem.Resources.Length, 1, SizeLimits.MostPooledResources);
        var pools = Pools.AtMost(SizeLimits.MostPoolRows / rowsPerPool, start);
        return Relax(state, start, pools, budget);
    }

    /// <summary>Host patterns pack such a problem, and a long even build would only hold up their steps.</summary>
    private static bool HasFewKinds(CompiledProblem problem) =>
        problem is { Rules.Length: 0, HasOpeningCosts: false } && problem.ItemOf.Length >= SizeLimits.LeastInstancesOfCommonKind * problem.Kinds.Length;

    private static void BuildAtHostPrices(Worker worker, FrozenPacking forced, WorkBudget budget)
    {
        var start = Packing.From(worker.State.Problem, forced);
        var (prices, chosen) = SubgradientPrices.Find(start, worker.Terms!, budget.Part(BudgetShares.Subgradient));
        worker.State.SteeringPrices = prices;
        var search = worker.ResumeSearch();
        search.BuildEvenly(forced, chosen, budget.Part(BudgetShares.BuildEvenly));
        worker.State.Submit(search.Best);
    }

    private static PooledRelaxation Relax(SearchState state, Packing start, Pools pools, WorkBudget budget)
    {
        var relaxation = new PooledRelaxation(start, pools, state.SteeringPrices ?? state.Prices);
        var bound = relaxation.Converge(RelaxationTuning.PoolPrecision, double.NegativeInfinity, budget);
        state.Tighten(bound);
        state.Prices = relaxation.Prices;
        return relaxation;
    }

    /// <returns>The instances of the chosen services that do not stay where they run.</returns>
    private static List<int> Choose(PooledRelaxation relaxation, Packing packing)
    {
        CompiledService[] chosen = [.. relaxation.RoundedChoice()];
        Greedy.KeepRunning(packing, chosen);
        var homeless = new List<int>();
        foreach (var service in chosen)
        {
            if (packing.CanChoose(service))
            {
                packing.Choose(service);
                homeless.AddRange(Enumerable.Range(service.First, service.Count));
            }
        }

        return homeless;
    }
}
