using Espp.Operator.Kube;
using Espp.Placement;
using Espp.Placement.Api;
using Microsoft.Extensions.Logging;

namespace Espp.Operator.Cycles;

/// <summary>Stands by, leads and steps down. Each term lists the cluster afresh, so a new leader sees all that the last one did.</summary>
internal sealed class OperatorService(KubeConnection connection, OperatorOptions options, OperatorState state, ILogger log)
{
    private readonly LeaderLease lease = new(connection, options, log);

    public async Task RunAsync(CancellationToken stopping)
    {
        try
        {
            while (options.Mode != OperatorMode.DryRun)
            {
                if (!await lease.TryAcquireAsync(stopping))
                {
                    await ServeAsync(Role.Standby, lease.AcquireAsync, stopping);
                }

                await ServeAsync(Role.Leader, lease.HoldAsync, stopping);
                log.LeaseLost();
            }

            await ServeAsync(Role.DryRun, ending => Task.Delay(Timeout.InfiniteTimeSpan, ending), stopping);
        }
        catch (OperationCanceledException) when (stopping.IsCancellationRequested)
        {
            if (lease.IsHeld)
            {
                await lease.ReleaseAsync();
            }
        }
    }

    private async Task ServeAsync(Role role, Func<CancellationToken, Task> until, CancellationToken stopping)
    {
        using var ending = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        var api = new KubeApi(connection, options.Time, () =>
            !ending.IsCancellationRequested && (role == Role.DryRun || (role == Role.Leader && lease.IsHeld))
        );
        var term = new Term(role, api, options, log, ending.Token);
        try
        {
            var over = until(ending.Token);
            term.Spawn("the term", () => StartWorkAsync(term));
            await over;
        }
        finally
        {
            ending.Cancel();
            await term.DrainAsync();
            state.Waits = [];
            state.Publish(null);
        }
    }

    private async Task StartWorkAsync(Term term)
    {
        var reflectors = ApiKinds.Watched.Select(kind => new Reflector(term.Api, kind, term.Cache, options, log)).ToList();
        reflectors.ForEach(reflector => term.Repeat("a watch", () => reflector.RunAsync(term.Ending)));
        await Task.WhenAll(reflectors.Select(reflector => reflector.Synced)).WaitAsync(term.Ending);

        var cluster = term.Cache.Snapshot(term.Now);
        log.TermStarted(term.Role, cluster.Nodes.Count, cluster.Sets.Count);
        Action cycle = term.Role switch
        {
            Role.Leader => new Cycle(term, state).Run,
            Role.DryRun => new DryRunCycle(term, state).Run,
            _ => () => StandBy(term),
        };
        term.Repeat("the cycle", async () =>
        {
            var started = options.Time.GetTimestamp();
            cycle();
            await NextBatchAsync(term, options.Time.GetElapsedTime(started));
        });
    }

    /// <summary>A standby knows the leader's reservations from its stored plans.</summary>
    private void StandBy(Term term)
    {
        var (cluster, scheduler) = (term.Cache.Snapshot(term.Now), new Scheduler(options.Policy, () => ""));
        scheduler.Resume(cluster, term.Now);
        state.Publish(new(term, scheduler.Situation(cluster, term.Now)));
    }

    /// <summary>Waits for a change, and then for the burst that it is part of. A costly cycle gathers more for the next.</summary>
    private async Task NextBatchAsync(Term term, TimeSpan lastCycle)
    {
        var (changed, window) = (term.Cache.Changed, options.BatchWindow);
        if (!await changed.WaitAsync(options.Tick, options.Time, term.Ending))
        {
            return;
        }

        var rounds = (int)Math.Clamp(4 * lastCycle / Durations.Longer(window, TimeSpan.FromMilliseconds(1)), 5, 10);
        do
        {
            await term.Delay(window);
        } while (--rounds > 0 && await changed.WaitAsync(TimeSpan.Zero, options.Time, term.Ending));
        await Task.Yield();
    }
}
