using Espp.Solver.Compilation;
using Espp.Solver.Packings;
using Espp.Solver.Patterns;
using Espp.Solver.Search;

namespace Espp.Solver.Methods;

/// <summary>The thread's work that rests on host patterns: their bound, plans rounded from them, and branching. It goes one step at a time.</summary>
internal sealed class PatternSteps(Packing forced, Snapshot incumbent, Valuation valuation, LocalSearch search)
{
    private static readonly double Precision = Tune.D("PR", 1e-4);

    private readonly CompiledProblem problem = forced.Problem;
    private PatternRelaxation? relaxation;
    private BranchingTree? tree;
    private int steps;

    public double Bound { get; private set; } = double.PositiveInfinity;

    public Valuation Valuation { get; private set; } = valuation;

    public bool IsFinished { get; private set; }

    /// <param name="budget">All that is left. A step takes only a part.</param>
    public void Step(Budget budget)
    {
        if (tree is null)
        {
            SolveRoot(budget.Part(Tune.D("RT", 0.55)));
        }
        else
        {
            Branch(tree, budget);
        }

        steps++;
    }

    private void SolveRoot(Budget budget)
    {
        relaxation = PatternRelaxation.Create(forced, service => service.Ceiling, Valuation.ResourcePrices);
        if (relaxation is null || forced.Room.Exhausts(budget))
        {
            IsFinished = true;
            return;
        }

        if (Tune.D("SEED", 1) > 0)
        {
            relaxation.Seed(forced, incumbent);
        }

        Tune.Log($"patterns: {relaxation.Space.Kinds.Count} kinds {relaxation.Space.Families.Length} families {relaxation.Space.Classes.Length} classes");
        Bound = relaxation.Converge(Precision, search.Best.Score.Missing > 0 ? double.NegativeInfinity : search.Best.Score.Value, budget);
        Tune.Log($"root bound {Bound:F0} value {relaxation.Value:F0} pivots {relaxation.Master.Pivots}");
        tree = new(relaxation, Bound, Tune.D("PN", 3) * Precision);
        if (Bound - relaxation.Value < 0.02 * problem.Magnitude)
        {
            var prices = Valuation.KindPrices.ToArray();
            foreach (var (index, kind) in relaxation.Space.Kinds.Index())
            {
                prices[kind.Kind.Index] = relaxation.SlotPrices[index];
            }

            Valuation = new(problem, Valuation.ResourcePrices, prices);
        }
    }

    private void Branch(BranchingTree tree, Budget budget)
    {
        var best = search.Best.Score.Missing > 0 ? -2 * problem.Magnitude : search.Best.Score.Value;
        var isDive = (steps - 1) % (int)Tune.D("DV", 4) == 0;
        var isLeaf = false;
        var part = budget.Part(isDive ? 0.4 : 0.1);
        do
        {
            isLeaf = tree.Descend(isDive ? int.MaxValue : 1, best, part);
        }
        while (!isDive && !isLeaf && tree.CanTighten && tree.Bound > best && !part.IsSpent);

        Bound = tree.Bound;
        IsFinished = !tree.CanTighten || Bound <= best;
        Tune.Log($"branch: dive {isDive} leaf {isLeaf} bound {Bound:F0} value {relaxation!.Value:F0} pivots {relaxation.Master.Pivots}");
        if ((isLeaf || steps == 1) && relaxation.Value > best)
        {
            search.Packing.Restore(forced.Snapshot());
            search.Complete(PatternRounding.Apply(relaxation, search.Packing), budget.Part(0.6));
        }
    }
}
