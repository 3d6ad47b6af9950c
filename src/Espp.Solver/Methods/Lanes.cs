using Espp.Solver.Common;

namespace Espp.Solver.Methods;

/// <summary>
/// Runs lanes side by side, a round at a time. They share nothing within a round. Under a work limit there are always two,
/// each with a counted allowance, so the result depends neither on timing nor on the number of cores.
/// </summary>
internal sealed class Lanes(SolveOptions options, Budget budget)
{
    private const double LongestRound = 100e6;
    private const double Glance = 2e6;

    private readonly int threads = options.Threads > 0 ? options.Threads : Environment.ProcessorCount;
    private readonly double roundLength = Math.Min(LongestRound, budget.Left / 25);
    private int stepping;

    public int Count => budget.CountsWork ? 2 : Math.Max(2, threads);

    private bool IsTimedAndParallel => threads > 1 && !budget.CountsWork;

    /// <summary>Each lane with steps left takes one. The others search meanwhile.</summary>
    public void RunRound(Lane[] lanes)
    {
        using var finished = CancellationTokenSource.CreateLinkedTokenSource(budget.Cancellation);
        stepping = lanes.Count(lane => lane.HasSteps);
        var length = stepping > 0 && IsTimedAndParallel ? 0 : roundLength;
        var others = lanes
            .Skip(1)
            .Where(_ => threads > 1)
            .Select(lane =>
                Task.Factory.StartNew(
                    () => Run(lane, length, finished),
                    CancellationToken.None,
                    TaskCreationOptions.LongRunning,
                    TaskScheduler.Default
                )
            )
            .ToArray();
        var used = 0.0;
        try
        {
            used = threads > 1 ? Run(lanes[0], length, finished) : RunInTurn(lanes, length, finished);
        }
        finally
        {
            used = others.Aggregate(used, (longest, other) => Math.Max(longest, other.GetAwaiter().GetResult()));
        }

        budget.Spend(used + 1000);
    }

    /// <summary>On one thread a search gets half as long as the step before it took, so that bounds cannot crowd it out.</summary>
    private double RunInTurn(Lane[] lanes, double length, CancellationTokenSource finished) =>
        lanes.Aggregate(0.0, (longest, lane) =>
            Math.Max(longest, Run(lane, budget.CountsWork ? length : Math.Max(length, longest / 2), finished))
        );

    private double Run(Lane lane, double length, CancellationTokenSource finished)
    {
        var own = budget.Separate(budget.Left, finished.Token);
        if (lane.HasSteps)
        {
            length = 0;
            try
            {
                lane.Step(own);
            }
            finally
            {
                Interlocked.Decrement(ref stepping);
            }
        }

        while (!lane.Progress.IsDone && !own.IsSpent && (own.Used < length || (IsTimedAndParallel && Volatile.Read(ref stepping) > 0)))
        {
            lane.Improve(own.Part(1, atMost: Math.Min(Glance, roundLength)), own);
        }

        // While this placement has moves, another lane's step may yet match it with fewer.
        if (lane.Progress is { IsDone: true, Best.Score.Moves: 0 } && !budget.CountsWork)
        {
            finished.Cancel();
        }

        return own.Used;
    }
}
