using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Common;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Value;

namespace Espp.Placement.Reporting;

/// <summary>Where a queue stands, with its descendants.</summary>
/// <param name="Problem">Its fault, or why its guarantee is scaled.</param>
internal sealed record QueueRow(
    string Name,
    string? Parent,
    Resources Used,
    Resources Guarantee,
    Resources Limit,
    Resources Borrowed,
    int WaitingSets,
    string? Problem
)
{
    public QueueSummary Summary()
    {
        static string? Text(IEnumerable<KeyValuePair<string, long>> amounts) =>
            amounts.Any() ? string.Join(',', amounts.Select(amount => $"{amount.Key}={Quantity.Format(amount.Key, amount.Value)}")) : null;
        var named = Guarantee.Keys.Union(Limit.Keys).ToList();
        var shown = Used.Where(amount => named.Count == 0 ? amount.Key != Resources.Pods : named.Contains(amount.Key));
        return new(Text(shown), Text(Guarantee), Text(Limit), Text(Borrowed));
    }

    /// <summary>By name.</summary>
    public static List<QueueRow> AllIn(ClusterSnapshot cluster)
    {
        var queues = cluster.Queues;
        var waiting = cluster
            .Unsettled.Values.Where(set => !set.IsForeign && (!set.MeetsDemand || set.Pending.Any()))
            .SelectMany(set => queues.Tree.PathOf(set.Queue))
            .CountBy(queue => queue.Name)
            .ToDictionary();
        QueueRow RowOf(QueueNode queue)
        {
            var used = queues.UseOf(queue.Account).Bound;
            var waitingSets = waiting.GetValueOrDefault(queue.Name);
            return new(
                queue.Name,
                queue.Parent,
                used,
                queue.Guarantee,
                queue.Limit,
                queue.Borrowed(used),
                waitingSets,
                queue.Fault ?? queue.Scaling
            );
        }

        return [.. queues.Tree.All.Select(RowOf)];
    }
}

/// <summary>Works out the queues' statuses.</summary>
internal sealed class QueueReport(SchedulingContext context)
{
    public const string Valid = nameof(Valid);
    public const string GuaranteeScaled = nameof(GuaranteeScaled);

    private readonly QueueState queues = context.Cluster.Queues;

    private ILookup<string, KeyValuePair<ObjectKey, QueueUse>> NamespacesByQueue =>
        field ??= queues
            .Use.Where(account => account.Key.Namespace.Length > 0)
            .OrderBy(account => account.Key)
            .ToLookup(account => account.Key.Name);

    /// <summary>The queues whose status has changed. Later averages and hours follow from the stored ones, so time alone changes none.</summary>
    public IEnumerable<(ServiceQueue Queue, ServiceQueueStatus Status)> Changes() =>
        from row in QueueRow.AllIn(context.Cluster)
        let queue = context.Cluster.Find<ServiceQueue>(ObjectKey.ClusterScoped(row.Name))!
        let status = StatusOf(queue, row)
        where IsWorthWriting(queue.Status, status)
        select (queue, status);

    private static bool IsWorthWriting(ServiceQueueStatus? old, ServiceQueueStatus status) =>
        old is not { Ledger: { } ledger }
        || old with { RecentShare = status.RecentShare, Conditions = status.Conditions, Ledger = status.Ledger } != status
        || !old.Conditions.SequenceEqual(status.Conditions)
        || !ledger.Borrowing.SequenceEqual(status.Ledger!.Borrowing);

    private ServiceQueueStatus StatusOf(ServiceQueue queue, QueueRow row)
    {
        var (node, now) = (queues.Tree.PathOf(queue.Name)[0], context.Now.InWholeSeconds());
        Condition ConditionOf(string type, bool holds, string reason, string? message)
        {
            var status = holds ? "True" : "False";
            var since = queue.Status?.Conditions.FirstOrDefault(old => (old.Type, old.Status) == (type, status))?.LastTransitionTime ?? now;
            return new(type, status, reason, message ?? "", queue.Generation, since);
        }

        return new()
        {
            ObservedGeneration = queue.Generation,
            Used = NullIfEmpty(row.Used),
            Guarantee = NullIfEmpty(row.Guarantee),
            Borrowed = NullIfEmpty(row.Borrowed),
            WaitingSets = row.WaitingSets,
            Summary = row.Summary(),
            RecentShare = Math.Round(context.RecentShares.GetValueOrDefault(queue.Key), 4),
            Conditions =
            [
                ConditionOf(Valid, node.Fault is null, node.Fault is null ? Valid : "InvalidSpec", node.Fault),
                ConditionOf(GuaranteeScaled, node.Scaling is not null, node.Scaling is null ? "InFull" : "Oversubscribed", node.Scaling),
            ],
            Ledger = BorrowLedger.Advance(queue.Status?.Ledger ?? new(), now) with { Borrowing = [.. Loans(row)] },
        };
    }

    private static Resources? NullIfEmpty(Resources amounts) => amounts.Count == 0 ? null : amounts;

    /// <summary>Each of a queue's own namespaces bears a part of its borrowing, in proportion to its use.</summary>
    private IEnumerable<Loan> Loans(QueueRow row) =>
        from account in NamespacesByQueue[row.Name]
        from borrowed in row.Borrowed
        let part = (double)account.Value.Bound[borrowed.Key] / row.Used[borrowed.Key]
        where part > 0
        select new Loan(account.Key.Namespace, borrowed.Key, Math.Round(part * borrowed.Value / Resources.PricingUnit(borrowed.Key), 6));
}
