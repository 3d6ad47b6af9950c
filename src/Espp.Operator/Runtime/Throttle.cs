using System.Threading.RateLimiting;

namespace Espp.Operator.Runtime;

/// <summary>Lets a few requests run at once, in the order in which they were asked for, until the role ends.</summary>
internal sealed class Throttle(int width, CancellationToken ending)
{
    private readonly ConcurrencyLimiter limiter = Limiter(width);

    public bool HasBacklog => limiter.GetStatistics()!.CurrentQueuedCount > 0;

    public async Task<T> RunAsync<T>(Func<Task<T>> request)
    {
        using var turn = await limiter.AcquireAsync(1, ending);
        return await request();
    }

    private static ConcurrencyLimiter Limiter(int width) =>
        new(
            new()
            {
                PermitLimit = width,
                QueueLimit = int.MaxValue,
                QueueProcessingOrder = QueueProcessingOrder.OldestFirst,
            }
        );
}
