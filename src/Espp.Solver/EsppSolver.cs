using System.Diagnostics;
using Espp.Solver.Bounds;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Construction;
using Espp.Solver.Methods;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver;

public static class EsppSolver
{
    /// <summary>
    /// Finds the most valuable placement that it can within the limit, with a true bound. Safe to call from many threads.
    /// </summary>
    /// <param name="cancellation">Ends the search early. The best placement so far is returned.</param>
    /// <exception cref="InvalidProblemException">The problem breaks the format.</exception>
    public static Solution Solve(Problem problem, SolveOptions? options = null, CancellationToken cancellation = default)
    {
        var started = Stopwatch.GetTimestamp();
        options ??= new();
        Validate(options);
        var whole = new WorkBudget(options, cancellation);
        var compiled = new CompiledProblem(problem);

        // Checking and naming the result takes about half as long as reading the problem did.
        var budget = whole.Part(BudgetShares.Search, atMost: Math.Max(whole.Left / 2, whole.Left - (whole.Used / 2)));
        var greedy = new GreedyMethod(compiled, options);
        var state = greedy.State;
        switch (options.Method)
        {
            case SolveMethod.Greedy:
                greedy.Run(budget);
                break;
            case SolveMethod.Direct:
                greedy.PlaceRequired(budget);
                DirectMethod.Run(state, budget);
                break;
            case SolveMethod.ColGen:
                greedy.Run(budget);
                ColumnGenerationMethod.Run(state, budget);
                break;
            default:
                AutoMethod.Run(greedy, budget);
                break;
        }

        var polished = Polished(state, whole);
        var solution = SolutionBuilder.Build(state, polished);
        return solution with { Elapsed = Stopwatch.GetElapsedTime(started) };
    }

    private static FrozenPacking Polished(SearchState state, WorkBudget budget)
    {
        if (!Polish.IsUseful(state.Problem, state.Best))
        {
            return state.Best;
        }

        var packing = Packing.From(state.Problem, state.Best);
        new Polish(packing).Apply(budget.Separate(Math.Max(budget.Left, BudgetShares.LeastPolishLength)));
        return packing.Freeze();
    }

    private static void Validate(SolveOptions options)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(options.TimeLimit, TimeSpan.Zero);
        ArgumentOutOfRangeException.ThrowIfNegative(options.WorkLimit ?? 0, "options.WorkLimit");
        ArgumentOutOfRangeException.ThrowIfNegative(options.Threads);
        ArgumentOutOfRangeException.ThrowIfNotEqual(options.TargetGap is >= 0 and < double.PositiveInfinity, true, "options.TargetGap");
        ArgumentOutOfRangeException.ThrowIfNotEqual(Enum.IsDefined(options.Method), true, "options.Method");
    }
}
