using Espp.Solver.Bounds;
using Espp.Solver.Common;
using Espp.Solver.Search;

namespace Espp.Solver.Methods;

/// <summary>One piece of a lane's work. It is given all the budget that is left, and takes only a part.</summary>
internal delegate void Step(Budget budget);

/// <summary>One thread's share of the auto method: a list of steps, and a local search for when they are done.</summary>
internal sealed class Lane
{
    private readonly IEnumerator<Step> steps;
    private readonly int seed;
    private LocalSearch? search;
    private Valuation valuation;
    private double warmth;

    /// <param name="plan">Lists the steps lazily, so that each can depend on those before it.</param>
    public Lane(Progress shared, Valuation valuation, int index, Func<Lane, IEnumerable<Step>> plan)
    {
        (Progress, this.valuation, seed) = (shared.Copy(), valuation, unchecked((shared.Options.Seed * 1009) + index));
        steps = plan(this).GetEnumerator();
        HasSteps = steps.MoveNext();
    }

    /// <summary>This lane's own copy.</summary>
    public Progress Progress { get; private set; }

    public bool HasSteps { get; private set; }

    /// <summary>Replaced only by a better informed one.</summary>
    public Valuation Valuation
    {
        get => valuation;
        set => valuation = value.Detail > valuation.Detail ? value : valuation;
    }

    public LocalSearch Search
    {
        get
        {
            search ??= new(Progress.Best, Progress.Problem, valuation, seed);
            search.Follow(valuation, Progress.Prices);
            search.Adopt(Progress.Best);
            return search;
        }
    }

    /// <param name="left">The fraction of the budget that is left.</param>
    public void CatchUp(Progress shared, Valuation best, double left) => (Progress, Valuation, warmth) = (shared.Copy(), best, left);

    public void Step(Budget budget)
    {
        steps.Current(budget);
        Progress.Offer(search?.Best);
        HasSteps = steps.MoveNext();
    }

    public void Improve(Budget slice, Budget budget)
    {
        Search.Run(Progress.Goal, warmth, slice, budget);
        Progress.Offer(search!.Best);
    }
}
