namespace Espp.Simulator.Cluster.Server;

/// <summary>The cluster's one lock. Work that is added while it is held runs, in order, before it is let go.</summary>
internal sealed class WorkQueue(TimeProvider time) : IDisposable
{
    private readonly Lock gate = new();
    private readonly Queue<Action> queue = new();
    private readonly HashSet<object> queuedKeys = [];
    private readonly HashSet<ITimer> timers = [];
    private bool disposed;

    public T Run<T>(Func<T> action)
    {
        if (gate.IsHeldByCurrentThread)
        {
            return action();
        }

        lock (gate)
        {
            var result = action();
            while (queue.TryDequeue(out var next))
            {
                next();
            }

            return result;
        }
    }

    public void Run(Action action) =>
        Run(() =>
        {
            action();
            return true;
        });

    public void Add(Action action) => queue.Enqueue(action);

    /// <summary>Adds the action unless one with an equal key is already waiting.</summary>
    public void AddOnce(object key, Action action)
    {
        if (queuedKeys.Add(key))
        {
            Add(() =>
            {
                queuedKeys.Remove(key);
                action();
            });
        }
    }

    public void AddAfter(TimeSpan delay, Action action)
    {
        if (delay <= TimeSpan.Zero)
        {
            Add(action);
            return;
        }

        ITimer? timer = null;
        timer = time.CreateTimer(_ => Run(Fire), null, delay, Timeout.InfiniteTimeSpan);
        timers.Add(timer);

        void Fire()
        {
            if (timer is not null && timers.Contains(timer))
            {
                timers.Remove(timer);
                timer.Dispose();
            }

            if (!disposed)
            {
                Add(action);
            }
        }
    }

    public void Dispose() =>
        Run(() =>
        {
            disposed = true;
            foreach (var timer in timers)
            {
                timer.Dispose();
            }
        });
}
