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
    private readonly CompiledService[] order;
    private readonly FrozenPacking empty;
    private readonly FrozenPacking running;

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

    public void Run(WorkBudget budget) => Run(order, budget);

    /// <summary>Adds to the running placement only what feasibility needs.</summary>
    public void PlaceRequired(WorkBudget budget) => Run(Array.FindAll(order, service => service.Bidder.Required), budget);

    private void Run(CompiledService[] services, WorkBudget budget)
    {
        var grace = budget.Separate(budget.CountsWork ? double.MaxValue : budget.Left + BudgetShares.GreedyGraceLength);
        Pass(running, new(packing) { HeedsPreferences = true }, services, grace, invests: packing.Problem.HasOpeningCosts);
        budget.Spend(grace.Used);
        if (State.IsDone)
        {
            return;
        }

        packing.Restore(empty);
        SimpleBound.RuleOutMisfits(packing, State.Best, budget.Part(BudgetShares.RuleOutMisfits));
        State.Tighten(SimpleBound.Of(packing.Problem));
        if (!State.IsDone && !budget.IsSpent)
        {
            Pass(running, new(packing) { Spreads = true }, services, budget, invests: false);
        }

        // A required service may need the room of one that runs.
        if (!State.IsDone && State.Best.Score.Missing > 0 && running.Score.Kept > 0)
        {
            Pass(empty, new(packing), services, grace, invests: false);
        }
    }

    private void Pass(FrozenPacking start, HostChooser chooser, CompiledService[] services, WorkBudget budget, bool invests)
    {
        packing.Restore(start);
        Greedy.Fill(packing, chooser, services, budget, invests);
        State.Submit(packing.Freeze());
    }
}
