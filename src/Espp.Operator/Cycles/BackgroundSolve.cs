using Espp.Operator.Runtime;
using Espp.Placement.Common;
using Espp.Placement.Disruptions;
using Espp.Placement.Plans;

namespace Espp.Operator.Cycles;

/// <summary>Runs a long solve beside the cycle: one at a time, only when its answer may have changed, and for at most a third of the time.</summary>
internal sealed class BackgroundSolve<T>(RoleContext role, Func<SchedulingContext, T> solve)
    where T : class
{
    private const int TicksBetweenTimeChecks = 3;

    private Task<T>? running;
    private long startedAt;
    private DateTimeOffset notBefore;
    private DateTimeOffset nextTimeCheck;
    private (long Version, int Time)? solvedFor;

    /// <summary>When it last found that there was nothing new to solve.</summary>
    public DateTimeOffset IdleAt { get; private set; }

    /// <summary>Makes the next solve due even if nothing changes.</summary>
    public void Invalidate() => solvedFor = null;

    public void StartIfDue(SchedulingContext context, Func<SchedulingContext, bool> hasWork)
    {
        if (
            running is not null
            || context.Now < notBefore
            || (solvedFor?.Version == context.Cluster.Version && context.Now < nextTimeCheck)
        )
        {
            return;
        }

        nextTimeCheck = context.Now + (role.Options.Tick * TicksBetweenTimeChecks);
        if (!hasWork(context))
        {
            (solvedFor, notBefore) = ((context.Cluster.Version, 0), context.Now + (role.Options.Tick / 4));
            IdleAt = context.Now;
            return;
        }

        var inputs = (context.Cluster.Version, Optimizer.TimeFingerprint(context));
        if (inputs != solvedFor)
        {
            (solvedFor, startedAt) = (inputs, role.Options.Time.GetTimestamp());
            var task = running = Task.Factory.StartNew(
                () => solve(context),
                CancellationToken.None,
                TaskCreationOptions.LongRunning,
                role.Options.Background
            );
            role.Spawn("a re-optimisation", async () =>
            {
                await task;
                role.Cache.Changed.Raise();
            });
        }
        else
        {
            IdleAt = context.Now;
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
        notBefore = role.Now + Durations.Longer(role.Options.Tick, role.Options.Time.GetElapsedTime(startedAt) * 2);
        return finished.IsCompletedSuccessfully ? finished.Result : null;
    }
}
