using Espp.Solver.Bounds;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Construction;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Methods;

/// <summary>The better of a pass that packs tightly and one that spreads. Every other method starts from a part of it.</summary>
internal sealed class GreedyMethod
{
    private readonly Packing packing;
    private readonly FrozenPacking empty;
    private readonly FrozenPacking running;
    private CompiledService[] order;
    private WorkBudget? grace;

    public GreedyMethod(CompiledProblem problem, SolveOptions options)
    {
        packing = new(problem);
        order = Greedy.Order(problem);
        empty = packing.Freeze();
        Greedy.KeepRunning(packing, order);
        running = packing.Freeze();
        State = new(problem, options, running);
    }

    /// <summary>Starts at the placement that runs now.</summary>
    public SearchState State { get; }

    public void Run(WorkBudget budget)
    {
        Pack(budget);
        Spread(budget);
    }

    /// <summary>Adds to the running placement only what feasibility needs.</summary>
    public void PlaceRequired(WorkBudget budget)
    {
        order = Array.FindAll(order, service => service.Bidder.Required);
        Run(budget);
    }

    /// <summary>The first half of <see cref="Run"/>.</summary>
    public void Pack(WorkBudget budget)
    {
        grace = budget.Separate(budget.CountsWork ? double.MaxValue : budget.Left + BudgetShares.GreedyGraceLength);
        Pass(running, new(packing) { HeedsPreferences = true }, grace, invests: packing.Problem.HasOpeningCosts);
        budget.Spend(grace.Used);
    }

    /// <summary>The second half of <see cref="Run"/>.</summary>
    public void Spread(WorkBudget budget)
    {
        if (State.IsDone)
        {
            return;
        }

        packing.Restore(empty);
        SimpleBound.RuleOutMisfits(packing, State.Best, budget.Part(BudgetShares.RuleOutMisfits));
        State.Tighten(SimpleBound.Of(packing.Problem));
        if (!State.IsDone && !budget.IsSpent)
        {
            Pass(running, new(packing) { Spreads = true }, budget, invests: false);
        }

        // A required service may need the room of one that runs.
        if (!State.IsDone && State.Best.Score.Missing > 0 && running.Score.Kept > 0)
        {
            Pass(empty, new(packing), grace ?? budget, invests: false);
        }
    }

    private void Pass(FrozenPacking start, HostChooser chooser, WorkBudget budget, bool invests)
    {
        packing.Restore(start);
        Greedy.Fill(packing, chooser, order, budget, invests);
        State.Submit(packing.Freeze());
    }
}
