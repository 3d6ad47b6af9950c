using Espp.Placement;
using Espp.Placement.Optimizing;
using Espp.Placement.Planning;

namespace Espp.Operator.Cycles;

/// <summary>Runs a long solve beside the cycle: one at a time, only when its answer may have changed, and for at most a third of the time.</summary>
internal sealed class BackgroundSolve<T>(Term term, Func<Situation, T> solve)
    where T : class
{
    private const int TicksBetweenTimeChecks = 3;

    private Task<T>? running;
    private DateTimeOffset startedAt;
    private DateTimeOffset notBefore;
    private DateTimeOffset nextTimeCheck;
    private (long Version, int Time)? solvedFor;

    /// <summary>When it last found that there was nothing new to solve.</summary>
    public DateTimeOffset IdleAt { get; private set; }

    /// <summary>Makes the next solve due even if nothing changes.</summary>
    public void Invalidate() => solvedFor = null;

    public void StartIfDue(Situation situation, Func<Situation, bool> hasWork)
    {
        if (
            running is not null
            || situation.Now < notBefore
            || (solvedFor?.Version == situation.Cluster.Version && situation.Now < nextTimeCheck)
        )
        {
            return;
        }

        nextTimeCheck = situation.Now + (term.Options.Tick * TicksBetweenTimeChecks);
        if (!hasWork(situation))
        {
            (solvedFor, notBefore) = ((situation.Cluster.Version, 0), situation.Now + (term.Options.Tick / 4));
            IdleAt = situation.Now;
            return;
        }

        var inputs = (situation.Cluster.Version, Optimizer.TimeFingerprint(situation));
        if (inputs != solvedFor)
        {
            (solvedFor, startedAt) = (inputs, situation.Now);
            var task = running = Task.Factory.StartNew(
                () => solve(situation),
                CancellationToken.None,
                TaskCreationOptions.LongRunning,
                term.Options.Background
            );
            term.Spawn("a re-optimisation", async () =>
            {
                await task;
                term.Cache.Changed.Raise();
            });
        }
        else
        {
            IdleAt = situation.Now;
        }
    }

    /// <returns>The result, once.</returns>
    public T? Take()
    {
        if (running is not { IsCompleted: true } finished)
        {
            return null;
        }

        running = null;
        notBefore = term.Now + Durations.Longer(term.Options.Tick, (term.Now - startedAt) * 2);
        return finished.IsCompletedSuccessfully ? finished.Result : null;
    }
}
