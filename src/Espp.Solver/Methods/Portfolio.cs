using Espp.Solver.Common;
using Espp.Solver.Tuning;

namespace Espp.Solver.Methods;

/// <summary>
/// Runs workers side by side, a round at a time. They share nothing within a round. Under a work limit there are always two,
/// each with a counted allowance, so the result depends neither on timing nor on the number of cores.
/// </summary>
internal sealed class Portfolio(SolveOptions options, WorkBudget budget)
{
    private readonly int threads = options.Threads > 0 ? options.Threads : Environment.ProcessorCount;
    private readonly double roundLength = Math.Min(BudgetShares.MostRoundLength, budget.Left / BudgetShares.FewestRounds);
    private int stepping;

    public int Count => budget.CountsWork ? 2 : Math.Max(2, threads);

    private bool IsTimedAndParallel => threads > 1 && !budget.CountsWork;

    /// <summary>Whether another thread is still in its step, so that searching on costs no time.</summary>
    private bool IsWaitingForSteps => IsTimedAndParallel && Volatile.Read(ref stepping) > 0;

    /// <summary>Each worker with steps left takes one. The others search meanwhile.</summary>
    public void RunRound(Worker[] workers)
    {
        using var finished = CancellationTokenSource.CreateLinkedTokenSource(budget.Cancellation);
        stepping = workers.Count(worker => worker.HasSteps);
        var length = stepping > 0 && IsTimedAndParallel ? 0 : roundLength;
        var others = new List<Task<double>>();
        if (threads > 1)
        {
            foreach (var worker in workers.Skip(1))
            {
                others.Add(StartThread(worker, length, finished));
            }
        }

        var longest = 0.0;
        try
        {
            longest = threads > 1 ? Run(workers[0], length, finished) : RunInTurn(workers, length, finished);
        }
        finally
        {
            foreach (var other in others)
            {
                var used = other.GetAwaiter().GetResult();
                longest = Math.Max(longest, used);
            }
        }

        budget.Spend(longest + WorkCosts.Round);
    }

    private Task<double> StartThread(Worker worker, double length, CancellationTokenSource finished) =>
        Task.Factory.StartNew(
            () => Run(worker, length, finished),
            CancellationToken.None,
            TaskCreationOptions.LongRunning,
            TaskScheduler.Default
        );

    /// <summary>On one thread a search gets half as long as the step before it took, so that bounds cannot crowd it out.</summary>
    private double RunInTurn(Worker[] workers, double length, CancellationTokenSource finished)
    {
        var longest = 0.0;
        foreach (var worker in workers)
        {
            var turn = budget.CountsWork ? length : Math.Max(length, longest / 2);
            var used = Run(worker, turn, finished);
            longest = Math.Max(longest, used);
        }

        return longest;
    }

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

        while (!worker.State.IsDone && !own.IsSpent && (own.Used < length || IsWaitingForSteps))
        {
            worker.Improve(own.Part(1, atMost: Math.Min(BudgetShares.SearchSliceLength, roundLength)), own);
        }

        // Stop the others only for a placement without moves, since their steps may reach the same value with fewer.
        if (worker.State is { IsDone: true, Best.Score.Moves: 0 } && !budget.CountsWork)
        {
            finished.Cancel();
        }

        return own.Used;
    }
}
