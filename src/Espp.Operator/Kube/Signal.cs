namespace Espp.Operator.Kube;

/// <summary>Wakes one waiter. Raising it many times before the next wait counts as once.</summary>
internal sealed class Signal
{
    private TaskCompletionSource raised = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public void Raise() => Volatile.Read(ref raised).TrySetResult();

    /// <returns>False if the time ran out first.</returns>
    public async Task<bool> WaitAsync(TimeSpan limit, TimeProvider time, CancellationToken cancellation)
    {
        await raised
            .Task.WaitAsync(limit, time, cancellation)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
        cancellation.ThrowIfCancellationRequested();
        if (!raised.Task.IsCompleted)
        {
            return false;
        }

        Interlocked.Exchange(ref raised, new(TaskCreationOptions.RunContinuationsAsynchronously));
        return true;
    }
}
