namespace Espp.Solver.Methods;

/// <summary>
/// Runs rounds of work side by side. Lanes share nothing within a round, and under a work limit there are always two,
/// each with a counted allowance, so the result depends neither on timing nor on the number of cores.
/// </summary>
internal sealed class Lanes
{
    private const double LongestSlice = 100e6;

    private readonly Budget budget;
    private readonly bool isParallel;
    private readonly double slice;

    public Lanes(SolveOptions options, Budget budget)
    {
        var threads = options.Threads > 0 ? options.Threads : Environment.ProcessorCount;
        (this.budget, isParallel) = (budget, threads > 1);
        Count = budget.CountsWork ? 2 : Math.Max(2, threads);
        slice = Math.Min(LongestSlice, budget.Left / 25);
    }

    public int Count { get; }

    /// <param name="firstLeads">The first lane is given all that is left, and takes one step of its own length, which the others then match.</param>
    public void Run(bool firstLeads, Action<int, Budget> work)
    {
        var follows = firstLeads && isParallel && !budget.CountsWork;
        var left = budget.Left;
        Budget[] slices = [.. Enumerable.Range(0, Count).Select(lane => budget.Separate(follows || (firstLeads && lane == 0) ? left : Math.Min(slice, left)))];
        var others = Enumerable.Range(1, isParallel ? Count - 1 : 0)
            .Select(lane => Task.Factory.StartNew(() => work(lane, slices[lane]), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default))
            .ToArray();
        try
        {
            work(0, slices[0]);
        }
        finally
        {
            Array.ForEach(follows ? slices : [], follower => follower.Stop());
            Array.ForEach(others, other => other.GetAwaiter().GetResult());
        }

        if (!isParallel)
        {
            work(1, slices[1] = budget.Separate(Math.Min(slice, budget.CountsWork ? left : budget.Left)));
        }

        budget.Spend(slices.Max(spent => spent.Used) + 1000);
    }
}
