using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;

namespace Espp.Placement.Queueing;

/// <summary>Averages each account's dominant share over the recent past. A queue's status keeps its average for the next leader.</summary>
internal sealed class UseHistory
{
    private const double Forgotten = 1e-6;

    // A day later, a sixteenth is left.
    private static readonly TimeSpan HalfLife = TimeSpan.FromHours(6);
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(30);

    private (DateTimeOffset At, QueueState Queues)? last;

    public ImmutableDictionary<ObjectKey, double> Shares { get; private set; } = [];

    public void Advance(ClusterSnapshot cluster, DateTimeOffset now)
    {
        if (last is not var (at, queues))
        {
            Shares = cluster
                .All<ServiceQueue>()
                .ToImmutableDictionary(queue => queue.Key, queue => Stored(queue.Status, cluster.Queues, now));
            last = (now, cluster.Queues);
            return;
        }

        if (now - at < Interval)
        {
            return;
        }

        double Average(ObjectKey account) =>
            Faded(Shares.GetValueOrDefault(account), queues.DominantShare(queues.UseOf(account).Bound), now - at);
        Shares = Shares
            .Keys.Union(queues.Use.Keys)
            .Select(account => KeyValuePair.Create(account, Average(account)))
            .Where(share => share.Value > Forgotten)
            .ToImmutableDictionary();
        last = (now, cluster.Queues);
    }

    /// <summary>The status is written when the use changes, so the use that it shows has held since.</summary>
    private static double Stored(ServiceQueueStatus? status, QueueState queues, DateTimeOffset now) =>
        status is { Ledger: { } ledger }
            ? Faded(status.RecentShare, queues.DominantShare(status.Used ?? Resources.None), now - ledger.AsOf)
            : 0;

    private static double Faded(double average, double share, TimeSpan held) =>
        share + ((average - share) * Math.Pow(0.5, Math.Max(0, held / HalfLife)));
}
