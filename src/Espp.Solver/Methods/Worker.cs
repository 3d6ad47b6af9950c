using Espp.Solver.Bounds;
using Espp.Solver.Common;
using Espp.Solver.Overloads;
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
    private double temperature;

    /// <param name="plan">Lists the steps lazily, so that each can depend on those before it.</param>
    public Worker(SearchState shared, DualGuide guide, ScaledTerms? terms, int index, Func<Worker, IEnumerable<Step>> plan)
    {
        (State, Guide, seed) = (shared.Copy(), guide, unchecked((shared.Options.Seed * 1009) + index));
        Terms = terms;
        steps = plan(this).GetEnumerator();
        HasSteps = steps.MoveNext();
    }

    /// <summary>This worker's own copy.</summary>
    public SearchState State { get; private set; }

    public ScaledTerms? Terms { get; }

    public bool HasSteps { get; private set; }

    public DualGuide Guide { get; private set; }

    /// <summary>Takes the guide if it comes from a finer relaxation than the present one.</summary>
    public void AdoptGuide(DualGuide guide)
    {
        if (guide.Detail > Guide.Detail)
        {
            Guide = guide;
        }
    }

    /// <summary>Brings the local search up to date with this worker's guide, prices and best placement, and returns it.</summary>
    public LocalSearch ResumeSearch()
    {
        search ??= new(State.Best, State.Problem, Guide, Terms, seed);
        search.Follow(Guide, State.SteeringPrices ?? State.Prices);
        search.Adopt(State.Best);
        return search;
    }

    /// <param name="left">The fraction of the budget that is left, which sets the temperature.</param>
    public void CatchUp(SearchState shared, DualGuide best, double left)
    {
        State = shared.Copy();
        AdoptGuide(best);
        temperature = left;
    }

    public void Step(WorkBudget budget)
    {
        steps.Current(budget);
        State.Submit(search?.Best);
        HasSteps = steps.MoveNext();
    }

    public void Improve(WorkBudget slice, WorkBudget budget)
    {
        var resumed = ResumeSearch();
        resumed.Run(State.Goal, temperature, slice, budget);
        State.Submit(resumed.Best);
    }
}
