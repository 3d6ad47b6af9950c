using Espp.Solver.Bounds;
using Espp.Solver.Common;
using Espp.Solver.Search;

namespace Espp.Solver.Methods;

/// <summary>One piece of a worker's work. It is given all the budget that is left, and takes only a part.</summary>
internal delegate void Step(WorkBudget budget);

/// <summary>One thread's share of the auto method: a list of steps, and a local search for when they are done.</summary>
internal sealed class Worker
{
    private readonly IEnumerator<Step> steps;
    private readonly int seed;
    private LocalSearch? search;
    private DualGuide guide;
    private double temperature;

    /// <param name="plan">Lists the steps lazily, so that each can depend on those before it.</param>
    public Worker(SearchState shared, DualGuide guide, int index, Func<Worker, IEnumerable<Step>> plan)
    {
        (State, this.guide, seed) = (shared.Copy(), guide, unchecked((shared.Options.Seed * 1009) + index));
        steps = plan(this).GetEnumerator();
        HasSteps = steps.MoveNext();
    }

    /// <summary>This worker's own copy.</summary>
    public SearchState State { get; private set; }

    public bool HasSteps { get; private set; }

    /// <summary>Replaced only by a better informed one.</summary>
    public DualGuide Guide
    {
        get => guide;
        set => guide = value.Detail > guide.Detail ? value : guide;
    }

    public LocalSearch Search
    {
        get
        {
            search ??= new(State.Best, State.Problem, guide, seed);
            search.Follow(guide, State.Prices);
            search.Adopt(State.Best);
            return search;
        }
    }

    /// <param name="left">The fraction of the budget that is left.</param>
    public void CatchUp(SearchState shared, DualGuide best, double left) => (State, Guide, temperature) = (shared.Copy(), best, left);

    public void Step(WorkBudget budget)
    {
        steps.Current(budget);
        State.Submit(search?.Best);
        HasSteps = steps.MoveNext();
    }

    public void Improve(WorkBudget slice, WorkBudget budget)
    {
        Search.Run(State.Goal, temperature, slice, budget);
        State.Submit(search!.Best);
    }
}
