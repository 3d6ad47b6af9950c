using Espp.Placement.Bidding;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Plans;

/// <summary>What each namespace has left of a class's namespaceLimits, counting bound pods and reserved room.</summary>
internal sealed class Quotas
{
    private readonly Lazy<Dictionary<(string Class, string Namespace), Resources>> used;

    public Quotas(SchedulingContext context) =>
        used = new(() =>
        {
            var reserved = context.Reservations(context.Cluster).ToLookup(room => room.Set, room => room.Pod);
            return context
                .Cluster.Sets.Values.Where(IsLimited)
                .GroupBy(Account)
                .ToDictionary(
                    sets => sets.Key,
                    sets => Resources.Sum(sets.SelectMany(set => set.Bound.Concat(reserved[set.Key])).Select(pod => pod.Requests))
                );
        });

    private Quotas(Quotas other) =>
        used = other.used.IsValueCreated
            ? new(new Dictionary<(string, string), Resources>(other.used.Value))
            : new(() => new(other.used.Value));

    public Quotas Fork() => new(this);

    public void Take(PodSet set, IEnumerable<Pod> pods) => Change(set, pods, (total, part) => total + part);

    public void Return(PodSet set, IEnumerable<Pod> pods) => Change(set, pods, (total, part) => total - part);

    /// <summary>The resource whose limit the pods would pass, if any.</summary>
    public string? Exceeded(PodSet set, IEnumerable<Pod> pods) =>
        Room(set)?.FirstOrDefault(room => pods.Sum(pod => pod.Requests[room.Key]) > room.Value).Key;

    /// <summary>The quota for bids whose running members are up for auction too.</summary>
    public Func<PodSet, BidQuota?> ForAuction(IEnumerable<PodSet> running)
    {
        var auctioned = running
            .Where(IsLimited)
            .SelectMany(set => set.Bound.Select(pod => (Account: Account(set), pod)))
            .ToLookup(pair => pair.Account, pair => pair.pod);
        var quotas = new Dictionary<(string, string), BidQuota>();
        return set => IsLimited(set) ? QuotaOf(set) : null;

        BidQuota QuotaOf(PodSet set)
        {
            var account = Account(set);
            if (!quotas.TryGetValue(account, out var quota))
            {
                var room = Room(set)!
                    .ToDictionary(left => left.Key, left => left.Value + auctioned[account].Sum(pod => pod.Requests[left.Key]));
                quota = new($"{set.Class.Name}/{set.Key.Object.Namespace}", room);
                quotas[account] = quota;
            }

            return quota;
        }
    }

    public static bool IsLimited(PodSet set) => set.Class.Spec.NamespaceLimits is not null;

    public static (string, string) Account(PodSet set) => (set.Class.Name, set.Key.Object.Namespace);

    private Dictionary<string, long>? Room(PodSet set) =>
        set.Class.Spec.NamespaceLimits?.ToDictionary(limit => limit.Key, limit => Math.Max(0, limit.Value - Used(set)[limit.Key]));

    private Resources Used(PodSet set) => used.Value.GetValueOrDefault(Account(set), Resources.None);

    private void Change(PodSet set, IEnumerable<Pod> pods, Func<Resources, Resources, Resources> combine)
    {
        if (IsLimited(set))
        {
            used.Value[Account(set)] = combine(Used(set), Resources.Sum(pods.Select(pod => pod.Requests)));
        }
    }
}
