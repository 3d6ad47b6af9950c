using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Construction;
using Espp.Solver.Packings;
using Espp.Solver.Patterns;
using Espp.Solver.Search;
using Espp.Solver.Tuning;

namespace Espp.Solver.Methods;

/// <summary>The steps that rest on host patterns: plans rounded from them, their bound, and branching.</summary>
/// <param name="forced">What every feasible placement contains.</param>
internal sealed class PatternSteps(Worker worker, FrozenPacking forced)
{
    private readonly CompiledProblem problem = worker.State.Problem;
    private PatternRelaxation? root;
    private double rootBound = double.PositiveInfinity;
    private bool isConverged;

    private double Incumbent => worker.State.Best.Score.Missing > 0 ? -2 * problem.Magnitude : worker.State.Best.Score.Value;

    private bool HasMovable => problem.Services.Sum(service => service.Keepable) > forced.Score.Kept;

    public IEnumerable<Step> All()
    {
        // Patterns take each item at its best value, which says little if most values depend on the host.
        if (problem.IsMostlyValuedByHost)
        {
            yield break;
        }

        // Patterns do not know where instances run, so where some do, plan around them.
        if (HasMovable)
        {
            yield return budget => PlanAround(IsWorthKeeping, budget);
            yield return budget => PlanAround(_ => true, budget);
        }

        // The root gets another step only while its value is above the incumbent's. One that is still below is unlikely to catch up.
        do
        {
            yield return SolveRoot;
        } while (root?.Value > Incumbent - (RelaxationTuning.RootPrecision * problem.Magnitude) && !isConverged);

        if (root is null || !isConverged)
        {
            yield break;
        }

        var tree = new BranchingTree(root, rootBound, RelaxationTuning.BranchPrecision);
        for (var step = 0; tree.CanTighten && tree.Bound > Incumbent; step++)
        {
            var dives = step % RelaxationTuning.StepsPerDive == 0;
            yield return budget => Branch(tree, dives, budget);
        }
    }

    private bool IsWorthKeeping(CompiledService service) =>
        worker.Guide.ReducedCosts[service.Index] > RelaxationTuning.LeastReducedCostToStay * service.Ceiling || service.Bidder.Required;

    private void PlanAround(Func<CompiledService, bool> stays, WorkBudget budget)
    {
        var start = Packing.From(problem, forced);
        Greedy.KeepRunning(start, worker.Guide.ByYield.Where(stays));
        var part = budget.Part(BudgetShares.PlanAroundRunning);
        var relaxation = PatternRelaxation.Create(start, WorthIfMoved, worker.Guide.ResourcePrices);
        if (relaxation is null)
        {
            return;
        }

        start.Room.Charge(part);
        if (!part.IsSpent)
        {
            relaxation.Converge(RelaxationTuning.PlanPrecision, Incumbent, part);
            Round(relaxation, start.Freeze(), budget);
        }

        // Moves are overpriced, even free ones, because a service that this plan leaves out may still be kept in place afterwards.
        static double WorthIfMoved(CompiledService service) =>
            Array.Exists(service.Items, item => item.Pinned)
                ? 0
                : service.Ceiling - service.Items.Sum(item => item.Stayers * PlannedMoveCost(item));

        static double PlannedMoveCost(CompiledItem item) =>
            Math.Max(RelaxationTuning.MoveCostFactor * item.MoveCost, RelaxationTuning.LeastMoveCostOfValue * item.Value);
    }

    private void SolveRoot(WorkBudget budget)
    {
        // Where instances run, a plan from the root would move too many, so only its bound is of use and it gets less time.
        var part = budget.Part(HasMovable ? BudgetShares.PatternRootForBoundOnly : BudgetShares.PatternRoot);
        if (root is null)
        {
            var start = Packing.From(problem, forced);
            root = PatternRelaxation.Create(start, service => service.Ceiling, worker.Guide.ResourcePrices);
            root?.Seed(start, worker.State.Best);
            start.Room.Charge(part);
        }

        if (root is not null)
        {
            var bound = root.Converge(RelaxationTuning.RootPrecision, Incumbent, part);
            rootBound = Math.Min(rootBound, bound);
            isConverged = !part.IsSpent;
            worker.State.Tighten(rootBound);
            if (isConverged)
            {
                worker.AdoptGuide(worker.Guide.WithKindPrices(root.PriceOf, DualGuide.PatternDetail));
            }

            RoundRoot(budget);
        }
    }

    /// <summary>A dive goes to a leaf, for a plan. Otherwise the highest bounds are split, to lower them.</summary>
    private void Branch(BranchingTree tree, bool dives, WorkBudget budget)
    {
        var part = budget.Part(dives ? BudgetShares.Dive : BudgetShares.Branch);
        var pivots = root!.Master.Pivots;
        bool isLeaf;
        do
        {
            isLeaf = tree.Descend(dives ? int.MaxValue : 1, Incumbent, part);
        } while (!dives && !isLeaf && tree.CanTighten && tree.Bound > Incumbent && !part.IsSpent);

        worker.State.Tighten(tree.Bound);
        if ((isLeaf || dives) && root.Master.Pivots > pivots)
        {
            RoundRoot(budget);
        }
    }

    /// <summary>A plan from the root moves nearly all that runs, so it is worth making only if it could pay for that.</summary>
    private void RoundRoot(WorkBudget budget)
    {
        var moveCosts = problem
            .Items.Where(item => !forced.Chosen[item.Service.Index] && worker.State.Best.Chosen[item.Service.Index])
            .Sum(item => item.Stayers * item.MoveCost);
        if (root!.Value - moveCosts > Incumbent)
        {
            Round(root, forced, budget);
        }
    }

    private void Round(PatternRelaxation relaxation, FrozenPacking start, WorkBudget budget)
    {
        if (relaxation.Value > Incumbent && !worker.State.IsDone && !budget.IsSpent)
        {
            worker.ResumeSearch().Build(start, packing => PatternRounding.Apply(relaxation, packing), budget);
        }
    }
}
