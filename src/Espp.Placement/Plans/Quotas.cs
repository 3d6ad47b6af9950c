using Espp.Placement.Bidding;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Plans;

/// <summary>What is left of the queues' limits, and of a class's namespaceLimits in each namespace, counting bound pods and reserved room.</summary>
internal sealed class Quotas
{
    private readonly Lazy<Dictionary<(string Class, string Namespace), Resources>> used;

    private readonly QueueTree tree;

    public Quotas(SchedulingContext context)
    {
        (tree, Queues) = (context.Cluster.Queues.Tree, context.QueueBalance);
        used = new(() =>
        {
            var reserved = context.Reservations(context.Cluster).ToLookup(room => room.Set, room => room.Pod);
            return context
                .Cluster.Sets.Values.Where(IsLimited)
                .GroupBy(Account)
                .ToDictionary(
                    sets => sets.Key,
                    sets => Resources.Sum(sets.SelectMany(set => set.Bound.Concat(reserved[set.Key])).Select(pod => pod.Usage))
                );
        });
    }

    private Quotas(Quotas other)
    {
        (tree, Queues) = (other.tree, other.Queues);
        used = other.used.IsValueCreated
            ? new(new Dictionary<(string, string), Resources>(other.used.Value))
            : new(() => new(other.used.Value));
    }

    public QueueBalance Queues { get; private set; }

    public Quotas Fork() => new(this);

    public void Take(PodSet set, IEnumerable<Pod> pods)
    {
        Change(set, pods, (total, part) => total + part);
        Queues = Queues.With(set, pods);
    }

    public void Return(PodSet set, IEnumerable<Pod> pods)
    {
        Change(set, pods, (total, part) => total - part);
        Queues = Queues.Without(set, pods);
    }

    public bool Allow(PodSet set, IEnumerable<Pod> pods) => OverClassLimit(set, pods) is null && Queues.OverLimit(set, pods) is null;

    /// <summary>The resource of which the pods would pass their class's limit, if any.</summary>
    public string? OverClassLimit(PodSet set, IEnumerable<Pod> pods) =>
        Room(set)?.FirstOrDefault(room => pods.Sum(pod => pod.Usage[room.Key]) > room.Value).Key;

    /// <summary>The quotas for bids whose running members are up for auction too.</summary>
    public Func<PodSet, IReadOnlyList<BidQuota>> ForAuction(IEnumerable<PodSet> running)
    {
        var auctioned = running
            .SelectMany(set => LimitsOn(set, tree), (set, limit) => (set, limit))
            .ToLookup(pair => pair.limit, pair => pair.set);
        var quotas = new Dictionary<string, BidQuota>();
        return set => [.. LimitsOn(set, tree).Zip(Rooms(set), QuotaOf)];

        BidQuota QuotaOf(string limit, Func<Dictionary<string, long>> room)
        {
            if (!quotas.TryGetValue(limit, out var quota))
            {
                var returned = Resources.Of(auctioned[limit].SelectMany(set => set.Bound));
                quota = new(limit, room().ToDictionary(left => left.Key, left => left.Value + returned[left.Key]));
                quotas[limit] = quota;
            }

            return quota;
        }
    }

    /// <summary>Names each limit that a set counts against: its queues', and then its class's.</summary>
    public static IEnumerable<string> LimitsOn(PodSet set, QueueTree tree) =>
        Limited(set, tree)
            .Select(queue => $"limit/{queue.Name}")
            .Concat(IsLimited(set) ? [$"class/{set.Class.Name}/{set.Key.Object.Namespace}"] : []);

    private static IEnumerable<QueueNode> Limited(PodSet set, QueueTree tree) =>
        tree.PathOf(set.Queue).Where(queue => queue.Limit.Count > 0);

    /// <summary>What is left under each of <see cref="LimitsOn"/>, worked out on demand.</summary>
    private IEnumerable<Func<Dictionary<string, long>>> Rooms(PodSet set) =>
        Limited(set, tree)
            .Select(Func<Dictionary<string, long>> (queue) => () => queue.Limit.Less(Queues.Held(queue.Account)))
            .Append(() => Room(set)!);

    private static bool IsLimited(PodSet set) => set.Class.Spec.NamespaceLimits is not null;

    private static (string, string) Account(PodSet set) => (set.Class.Name, set.Key.Object.Namespace);

    private Dictionary<string, long>? Room(PodSet set) =>
        set.Class.Spec.NamespaceLimits?.Less(Used(set));

    private Resources Used(PodSet set) => used.Value.GetValueOrDefault(Account(set), Resources.None);

    private void Change(PodSet set, IEnumerable<Pod> pods, Func<Resources, Resources, Resources> combine)
    {
        if (IsLimited(set))
        {
            used.Value[Account(set)] = combine(Used(set), Resources.Sum(pods.Select(pod => pod.Usage)));
        }
    }
}
