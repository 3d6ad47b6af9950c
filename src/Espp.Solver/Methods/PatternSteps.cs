using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Construction;
using Espp.Solver.Packings;
using Espp.Solver.Patterns;

namespace Espp.Solver.Methods;

/// <summary>The steps that rest on host patterns: plans rounded from them, their bound, and branching.</summary>
/// <param name="forced">What every feasible placement contains.</param>
internal sealed class PatternSteps(Worker worker, FrozenPacking forced)
{
    private const double Precision = 1e-4;

    private readonly CompiledProblem problem = worker.State.Problem;
    private PatternRelaxation? root;
    private double rootBound = double.PositiveInfinity;
    private bool isConverged;

    private double Incumbent => worker.State.Best.Score.Missing > 0 ? -2 * problem.Magnitude : worker.State.Best.Score.Value;

    private bool HasMovable => problem.Services.Sum(service => service.Keepable) > forced.Score.Kept;

    public IEnumerable<Step> All()
    {
        // Patterns do not know where instances run, so where some do, plan around them.
        if (HasMovable)
        {
            yield return budget =>
                PlanAround(service => worker.Guide.ReducedCosts[service.Index] > 0.02 * service.Ceiling || service.Bidder.Required, budget);
            yield return budget => PlanAround(_ => true, budget);
        }

        // A master that is still behind the best placement when its time is up will not catch up.
        do
        {
            yield return SolveRoot;
        } while (root?.Value > Incumbent - (Precision * problem.Magnitude) && !isConverged);

        var tree = root is null || !isConverged ? null : new BranchingTree(root, rootBound, 3 * Precision);
        for (var step = 0; tree?.CanTighten == true && tree.Bound > Incumbent; step++)
        {
            yield return budget => Branch(tree, dives: step % 4 == 0, budget);
        }
    }

    private void PlanAround(Func<CompiledService, bool> stays, WorkBudget budget)
    {
        var start = Packing.From(problem, forced);
        Greedy.KeepRunning(start, worker.Guide.ByYield.Where(stays));
        var part = budget.Part(0.3);
        if (PatternRelaxation.Create(start, WorthIfMoved, worker.Guide.ResourcePrices) is { } relaxation && !start.Room.Exhausts(part))
        {
            relaxation.Converge(5 * Precision, Incumbent, part);
            Round(relaxation, start.Freeze(), budget);
        }

        // Moves count double, and free ones a little: what is left out here may still be kept in place afterwards.
        static double WorthIfMoved(CompiledService service) =>
            Array.Exists(service.Items, item => item.Pinned)
                ? 0
                : service.Ceiling - service.Items.Sum(item => item.Stayers * Math.Max(2 * item.MoveCost, 0.01 * item.Value));
    }

    private void SolveRoot(WorkBudget budget)
    {
        // Where instances run, the root gives little but its bound.
        var part = budget.Part(HasMovable ? 0.3 : 0.75);
        if (root is null)
        {
            var start = Packing.From(problem, forced);
            root = PatternRelaxation.Create(start, service => service.Ceiling, worker.Guide.ResourcePrices);
            root?.Seed(start, worker.State.Best);
            start.Room.Charge(part);
        }

        if (root is not null)
        {
            rootBound = Math.Min(rootBound, root.Converge(Precision, Incumbent, part));
            isConverged = !part.IsSpent;
            worker.State.Tighten(rootBound);
            if (isConverged)
            {
                worker.Guide = worker.Guide.WithKindPrices(root.PriceOf, detail: 2);
            }

            RoundRoot(budget);
        }
    }

    /// <summary>A dive goes to a leaf, for a plan. Otherwise the highest bounds are split, to lower them.</summary>
    private void Branch(BranchingTree tree, bool dives, WorkBudget budget)
    {
        var (part, pivots) = (budget.Part(dives ? 0.4 : 0.1), root!.Master.Pivots);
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
            worker.Search.Build(start, packing => PatternRounding.Apply(relaxation, packing), budget);
        }
    }
}
