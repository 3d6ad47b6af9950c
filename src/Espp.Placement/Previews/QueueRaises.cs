using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Previews;

/// <summary>The least changes to a waiting set's queues that could get it in.</summary>
internal static class QueueRaises
{
    private const string Limit = "limit";
    private const string Guarantee = "guarantee";

    /// <summary>The limits that are in its way, and then those with the guarantees that would cover it.</summary>
    public static IEnumerable<IReadOnlyList<QueueRaise>> For(PodSet set, Resources requests, SchedulingContext context)
    {
        var (path, balance) = (context.Cluster.Queues.Tree.PathOf(set.Queue), context.QueueBalance);
        QueueRaise Raise(QueueNode queue, string field, Resources used, Func<string, long, bool> isShort) =>
            new(queue.Name, field, new((used + requests).Where(need => requests.ContainsKey(need.Key) && isShort(need.Key, need.Value))));
        bool IsUnder(Resources amounts, string resource, long need) => amounts.ContainsKey(resource) && amounts[resource] < need;

        // A queue whose guarantee names nothing that the set requests needs one for all of it.
        bool NeedsNew(QueueNode queue, string resource) =>
            queue.Name == set.Queue && resource != Resources.Pods && !queue.Guarantee.Keys.Any(requests.ContainsKey);

        var limits = path.Select(queue =>
            Raise(queue, Limit, balance.Held(queue.Account), (resource, need) => IsUnder(queue.Limit, resource, need))
        );
        var guarantees = path.Select(queue =>
            Raise(
                queue,
                Guarantee,
                balance.Kept(queue.Account),
                (resource, need) => IsUnder(queue.Guarantee, resource, need) || NeedsNew(queue, resource)
            )
        );
        return new[] { limits, limits.Concat(guarantees) }
            .Select(raises => raises.Where(raise => raise.To.Count > 0).ToList())
            .Where(raises => raises.Count > 0)
            .DistinctBy(raises => raises.Count);
    }

    /// <returns>The queues as they would be.</returns>
    public static List<ServiceQueue> Applied(IEnumerable<QueueRaise> raises, ClusterSnapshot cluster) =>
        [
            .. raises.GroupBy(
                raise => raise.Queue,
                (name, own) => own.Aggregate(cluster.Find<ServiceQueue>(ObjectKey.ClusterScoped(name))!, Raised)
            ),
        ];

    private static ServiceQueue Raised(ServiceQueue queue, QueueRaise raise)
    {
        Resources Over(Resources? old) => Resources.KeepingZeros(raise.To.UnionBy(old ?? Resources.None, amount => amount.Key));

        var spec = queue.Spec;
        return queue with
        {
            Spec = raise.Field == Limit ? spec with { Limit = Over(spec.Limit) } : spec with { Guarantee = Over(spec.Guarantee) },
        };
    }
}
