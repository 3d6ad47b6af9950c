using System.Collections.Concurrent;
using Espp.Operator.Configuration;
using Espp.Operator.Kube;
using Microsoft.Extensions.Logging;

namespace Espp.Operator.Runtime;

/// <summary>What the parts of the operator share for as long as it keeps one role. Nothing in it outlives the role.</summary>
internal sealed class RoleContext(OperatorRole role, KubeApi api, OperatorOptions options, ILogger log, CancellationToken ending)
{
    private readonly ConcurrentDictionary<Task, bool> tasks = new();

    public OperatorRole Kind { get; } = role;

    /// <summary>Refuses to write once the lease is in doubt.</summary>
    public KubeApi Api { get; } = api;

    public OperatorOptions Options { get; } = options;

    public ILogger Log { get; } = log;

    public CancellationToken Ending { get; } = ending;

    public ClusterCache Cache { get; } = new(options.ViaExtender, options.Policy.SchedulerNames);

    /// <summary>By action tag, for the next cycle to take.</summary>
    public ConcurrentQueue<(string Tag, string Error)> Failures { get; } = new();

    public DateTimeOffset Now => Options.Time.GetUtcNow();

    public Task Delay(TimeSpan delay) => Task.Delay(delay, Options.Time, Ending);

    /// <summary>Reports that an action did not happen and will not, which frees its reservation.</summary>
    public void Fail(string tag, string error)
    {
        Failures.Enqueue((tag, error));
        Cache.Changed.Raise();
    }

    /// <summary>Starts work that nobody awaits. Its faults are logged, and the role's end waits for it.</summary>
    public void Spawn(string activity, Func<Task> work)
    {
        var task = GuardAsync(activity, work);
        tasks[task] = true;
        task.ContinueWith(
            done => tasks.TryRemove(done, out _),
            CancellationToken.None,
            TaskContinuationOptions.ExecuteSynchronously,
            TaskScheduler.Default
        );
    }

    /// <summary>Starts a step that runs again and again until the role ends. A fault in one round does not stop the next.</summary>
    public void Repeat(string activity, Func<Task> step) => Spawn(activity, async () =>
        {
            while (!Ending.IsCancellationRequested)
            {
                if (!await GuardAsync(activity, step))
                {
                    await GuardAsync(activity, () => Delay(Options.Tick));
                }
            }
        });

    public async Task DrainAsync()
    {
        while (tasks.Keys.Any(task => !task.IsCompleted))
        {
            await Task.WhenAll(tasks.Keys);
        }
    }

    private async Task<bool> GuardAsync(string activity, Func<Task> work)
    {
        try
        {
            await work();
            return true;
        }
        catch (OperationCanceledException)
        {
            return false;
        }
        catch (Exception error)
        {
            Log.Fault(error, activity);
            return false;
        }
    }
}
