namespace Espp.Operator.Kube.Access;

/// <summary>Holds a credential until it expires or is rejected. All requests share one refresh, which outlives any that gives up.</summary>
internal sealed class SharedCredential(Func<CancellationToken, Task<Credential>> fetch, TimeProvider time) : IDisposable
{
    // Every watch asks at once, and a plugin that fails or is refused should not be run for each.
    private static readonly TimeSpan Pause = TimeSpan.FromSeconds(1);

    private readonly Lock gate = new();
    private readonly CancellationTokenSource closing = new();
    private Task<Credential>? latest;
    private long failedAt;
    private long? rejectedAt;

    /// <exception cref="CredentialException">The refresh failed. A later call tries again.</exception>
    public Task<Credential> GetAsync(CancellationToken cancellation)
    {
        lock (gate)
        {
            if (latest is null || IsStale(latest))
            {
                latest = Task.Run(RefreshAsync, CancellationToken.None);
            }

            return latest.WaitAsync(cancellation);
        }
    }

    /// <summary>The server answered 401. Nothing happens if that credential has been replaced already.</summary>
    public void Reject(Credential credential)
    {
        lock (gate)
        {
            var isCurrent = latest is { IsCompletedSuccessfully: true } && ReferenceEquals(latest.Result, credential);
            var isTooSoon = rejectedAt is { } at && time.GetElapsedTime(at) < Pause;
            if (isCurrent && !isTooSoon)
            {
                latest = null;
                rejectedAt = time.GetTimestamp();
            }
        }
    }

    /// <summary>Ends a plugin that still runs.</summary>
    public void Dispose() => closing.Cancel();

    private bool IsStale(Task<Credential> refresh) =>
        refresh.IsCompletedSuccessfully
            ? refresh.Result.Expiry <= time.GetUtcNow()
            : refresh.IsCompleted && time.GetElapsedTime(failedAt) >= Pause;

    private async Task<Credential> RefreshAsync()
    {
        try
        {
            return await fetch(closing.Token);
        }
        catch (Exception error)
        {
            // Whatever a plugin or a provider does wrong, it fails requests and not the process.
            failedAt = time.GetTimestamp();
            throw new CredentialException(error.Message);
        }
    }
}
