using Espp.Operator.Configuration;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Placement;
using Espp.Placement.Api;
using Espp.Placement.Common;
using Microsoft.Extensions.Logging;

namespace Espp.Operator.Cycles;

/// <summary>Stands by, leads and steps down. Each role lists the cluster afresh, so a new leader sees all that the last one did.</summary>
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
                    await ServeAsync(OperatorRole.Standby, lease.AcquireAsync, stopping);
                }

                await ServeAsync(OperatorRole.Leader, lease.HoldAsync, stopping);
                log.LeaseLost();
            }

            await ServeAsync(OperatorRole.DryRun, ending => Task.Delay(Timeout.InfiniteTimeSpan, ending), stopping);
        }
        catch (OperationCanceledException) when (stopping.IsCancellationRequested)
        {
            if (lease.IsHeld)
            {
                await lease.ReleaseAsync();
            }
        }
    }

    private async Task ServeAsync(OperatorRole kind, Func<CancellationToken, Task> until, CancellationToken stopping)
    {
        using var ending = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        bool MayWrite() =>
            !ending.IsCancellationRequested && (kind == OperatorRole.DryRun || (kind == OperatorRole.Leader && lease.IsHeld));

        var api = new KubeApi(connection, options.Time, MayWrite, log);
        var role = new RoleContext(kind, api, options, log, ending.Token);
        try
        {
            var over = until(ending.Token);
            role.Spawn("starting the role", () => StartWorkAsync(role));
            await over;
        }
        finally
        {
            ending.Cancel();
            await role.DrainAsync();
            state.Waits = [];
            state.Publish(null);
        }
    }

    private async Task StartWorkAsync(RoleContext role)
    {
        var reflectors = ApiKinds.Watched.Select(kind => new Reflector(role.Api, kind, role.Cache, options, log)).ToList();
        reflectors.ForEach(reflector => role.Repeat("a watch", () => reflector.RunAsync(role.Ending)));
        await Task.WhenAll(reflectors.Select(reflector => reflector.Synced)).WaitAsync(role.Ending);

        var cluster = role.Cache.Snapshot(role.Now);
        log.RoleStarted(role.Kind, cluster.Nodes.Count, cluster.Sets.Count);
        Action cycle = role.Kind switch
        {
            OperatorRole.Leader => new Cycle(role, state).Run,
            OperatorRole.DryRun => new DryRunCycle(role, state).Run,
            _ => () => StandBy(role),
        };
        role.Repeat("the cycle", async () =>
        {
            var started = options.Time.GetTimestamp();
            cycle();
            await NextBatchAsync(role, options.Time.GetElapsedTime(started));
        });
    }

    /// <summary>A standby knows the leader's reservations from its stored plans.</summary>
    private void StandBy(RoleContext role)
    {
        var (cluster, scheduler) = (role.Cache.Snapshot(role.Now), new Scheduler(options.Policy, () => ""));
        scheduler.Resume(cluster, role.Now);
        state.Publish(new(role, scheduler.Context(cluster, role.Now)));
    }

    /// <summary>
    /// Waits for a change, and then for the burst that it is part of. A costly cycle gathers more for the next.
    /// After a cheap one, a new pod or a stored plan ends the pause at once.
    /// </summary>
    private async Task NextBatchAsync(RoleContext role, TimeSpan lastCycle)
    {
        var (changed, window) = (role.Cache.Changed, options.BatchWindow);
        if (!await changed.WaitAsync(options.Tick, options.Time, role.Ending))
        {
            return;
        }

        var rounds = (int)Math.Clamp(4 * lastCycle / Durations.Longer(window, TimeSpan.FromMilliseconds(1)), 5, 10);
        for (var round = 0; round < rounds; round++)
        {
            var goesOn = await PauseAsync(role, mayBeCutShort: lastCycle < 3 * window);
            if (!goesOn)
            {
                break;
            }
        }
        await Task.Yield();
    }

    /// <returns>Whether more changes came meanwhile, none of them urgent.</returns>
    private async Task<bool> PauseAsync(RoleContext role, bool mayBeCutShort)
    {
        var isUrgent = false;
        if (mayBeCutShort)
        {
            isUrgent = await role.Cache.Urgent.WaitAsync(options.BatchWindow, options.Time, role.Ending);
        }
        else
        {
            await role.Delay(options.BatchWindow);
        }

        var hasChanged = await role.Cache.Changed.WaitAsync(TimeSpan.Zero, options.Time, role.Ending);
        return hasChanged && !isUrgent;
    }
}
