using Espp.Solver.Common;

namespace Espp.Solver.Methods;

/// <summary>
/// Runs workers side by side, a round at a time. They share nothing within a round. Under a work limit there are always two,
/// each with a counted allowance, so the result depends neither on timing nor on the number of cores.
/// </summary>
internal sealed class Portfolio(SolveOptions options, WorkBudget budget)
{
    private const double LongestRound = 100e6;
    private const double Glance = 2e6;

    private readonly int threads = options.Threads > 0 ? options.Threads : Environment.ProcessorCount;
    private readonly double roundLength = Math.Min(LongestRound, budget.Left / 25);
    private int stepping;

    public int Count => budget.CountsWork ? 2 : Math.Max(2, threads);

    private bool IsTimedAndParallel => threads > 1 && !budget.CountsWork;

    /// <summary>Each worker with steps left takes one. The others search meanwhile.</summary>
    public void RunRound(Worker[] workers)
    {
        using var finished = CancellationTokenSource.CreateLinkedTokenSource(budget.Cancellation);
        stepping = workers.Count(worker => worker.HasSteps);
        var length = stepping > 0 && IsTimedAndParallel ? 0 : roundLength;
        var others = workers
            .Skip(1)
            .Where(_ => threads > 1)
            .Select(worker =>
                Task.Factory.StartNew(
                    () => Run(worker, length, finished),
                    CancellationToken.None,
                    TaskCreationOptions.LongRunning,
                    TaskScheduler.Default
                )
            )
            .ToArray();
        var used = 0.0;
        try
        {
            used = threads > 1 ? Run(workers[0], length, finished) : RunInTurn(workers, length, finished);
        }
        finally
        {
            used = others.Aggregate(used, (longest, other) => Math.Max(longest, other.GetAwaiter().GetResult()));
        }

        budget.Spend(used + 1000);
    }

    /// <summary>On one thread a search gets half as long as the step before it took, so that bounds cannot crowd it out.</summary>
    private double RunInTurn(Worker[] workers, double length, CancellationTokenSource finished) =>
        workers.Aggregate(0.0, (longest, worker) =>
            Math.Max(longest, Run(worker, budget.CountsWork ? length : Math.Max(length, longest / 2), finished))
        );

    private double Run(Worker worker, double length, CancellationTokenSource finished)
    {
        var own = budget.Separate(budget.Left, finished.Token);
        if (worker.HasSteps)
        {
            length = 0;
            try
            {
                worker.Step(own);
            }
            finally
            {
                Interlocked.Decrement(ref stepping);
            }
        }

        while (!worker.State.IsDone && !own.IsSpent && (own.Used < length || (IsTimedAndParallel && Volatile.Read(ref stepping) > 0)))
        {
            worker.Improve(own.Part(1, atMost: Math.Min(Glance, roundLength)), own);
        }

        // While this placement has moves, another worker's step may yet match it with fewer.
        if (worker.State is { IsDone: true, Best.Score.Moves: 0 } && !budget.CountsWork)
        {
            finished.Cancel();
        }

        return own.Used;
    }
}
