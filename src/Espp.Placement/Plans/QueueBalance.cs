using System.Collections.Immutable;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Plans;

/// <summary>What each queue uses, with the plans under way and some changes that are being tried, and what that allows.</summary>
internal sealed class QueueBalance
{
    private readonly QueueState state;
    private readonly Lazy<(ImmutableDictionary<ObjectKey, Resources> Coming, ImmutableDictionary<ObjectKey, Resources> Going)> underWay;
    private readonly ImmutableDictionary<ObjectKey, Resources> tried = [];

    /// <param name="except">A plan that is left out.</param>
    public QueueBalance(SchedulingContext context, RunningPlan? except = null)
    {
        state = context.Cluster.Queues;
        underWay = new(() => (ByAccount(Coming(context, except)), ByAccount(Going(context, except))));
    }

    private QueueBalance(QueueBalance other, ImmutableDictionary<ObjectKey, Resources> tried) =>
        (state, underWay, this.tried) = (other.state, other.underWay, tried);

    public QueueBalance With(PodSet set, IEnumerable<Pod> pods) => new(this, Added(tried, set, Resources.Of(pods)));

    public QueueBalance Without(PodSet set, IEnumerable<Pod> pods) => new(this, Added(tried, set, Resources.None - Resources.Of(pods)));

    /// <summary>What an account will use once the plans are through. Guarantees and shares go by this.</summary>
    public Resources Kept(ObjectKey account) => Promised(account) - underWay.Value.Going.GetValueOrDefault(account, Resources.None);

    /// <summary>The most that an account may use meanwhile. Limits go by this.</summary>
    public Resources Held(ObjectKey account) => Promised(account) + state.UseOf(account).Leaving;

    /// <summary>The lowest queue whose limit these pods would pass, and by how much.</summary>
    public (QueueNode Queue, Resources Excess)? OverLimit(PodSet set, IEnumerable<Pod> pods)
    {
        foreach (var queue in state.Tree.PathOf(set.Queue).Where(queue => queue.Limit.Count > 0))
        {
            if (Excess(Held(queue.Account), Resources.Of(pods), queue.Limit) is { Count: > 0 } excess)
            {
                return (queue, excess);
            }
        }

        return null;
    }

    /// <summary>The lowest queue that stays within its guarantee with these pods, which must ask for something that it names.</summary>
    public QueueNode? Guarantor(PodSet set, IEnumerable<Pod> pods)
    {
        var guaranteed = state.Tree.PathOf(set.Queue).Where(queue => queue.Guarantee.Count > 0).ToList();
        var requests = guaranteed.Count == 0 ? Resources.None : Resources.Of(pods);
        return guaranteed.Find(queue => queue.Guarantee.Keys.Any(requests.ContainsKey) && OverGuarantee(queue, requests).Count == 0);
    }

    /// <summary>How far these requests would take a queue beyond its guarantee.</summary>
    public Resources OverGuarantee(QueueNode queue, Resources requests) => Excess(Kept(queue.Account), requests, queue.Guarantee);

    /// <summary>What a queue can give up, of each resource in which it has reached its guarantee.</summary>
    public Dictionary<string, long> Spare(QueueNode queue)
    {
        var kept = Kept(queue.Account);
        return queue
            .Guarantee.Where(amount => kept[amount.Key] >= amount.Value)
            .ToDictionary(amount => amount.Key, amount => kept[amount.Key] - amount.Value);
    }

    /// <summary>
    /// A queue whose guarantee these evictions would break. A victim must be borrowing a guaranteed resource if it uses any,
    /// and together they must leave each guarantee reached that is reached now.
    /// </summary>
    /// <param name="isExempt">Whether a queue's guarantee does not count, since the room stays within that queue.</param>
    public QueueNode? Shortchanged(IEnumerable<(PodSet Set, IReadOnlyList<Pod> Pods)> victims, Func<QueueNode, bool> isExempt)
    {
        var byQueue =
            from victim in victims
            from queue in state.Tree.PathOf(victim.Set.Queue)
            where queue.Guarantee.Count > 0 && !isExempt(queue)
            group Resources.Of(victim.Pods) by queue;
        return byQueue.FirstOrDefault(losses => !CanSpare(losses.Key, [.. losses]))?.Key;
    }

    /// <summary>Whether there are sets, and the queue or its descendants have them all.</summary>
    public bool Contains(QueueNode queue, params IReadOnlyCollection<PodSet> sets) =>
        sets.Count > 0 && sets.All(set => state.Tree.PathOf(set.Queue).Any(above => above.Name == queue.Name));

    private static Resources Excess(Resources used, Resources requests, Resources allowed) =>
        new((used + requests).Beyond(allowed).Where(amount => allowed.ContainsKey(amount.Key) && requests.ContainsKey(amount.Key)));

    private static IEnumerable<(PodSet? Set, Pod Pod)> Coming(SchedulingContext context, RunningPlan? except)
    {
        var cluster = context.Cluster;
        var late = cluster.Unsettled.Values.Where(set => (!set.IsEmpty || context.IsBusy(set.Key)) && LateRoom.IsHeldFor(set, context));
        return context
            .Reservations(cluster, except)
            .Select(room => (cluster.Sets.GetValueOrDefault(room.Set), room.Pod))
            .Concat(late.SelectMany(set => set.Late.Where(pod => pod.IsPlaceholder), (set, pod) => ((PodSet?)set, pod)));
    }

    private static IEnumerable<(PodSet? Set, Pod Pod)> Going(SchedulingContext context, RunningPlan? except) =>
        context.OpenEvictionsExcept(except).Select(open => (context.Cluster.SetOf(open.Pod.Key), open.Pod));

    private bool CanSpare(QueueNode queue, List<Resources> losses)
    {
        var (spare, total) = (Spare(queue), Resources.Sum(losses));
        bool Borrows(Resources loss) => !queue.Guarantee.Keys.Any(loss.ContainsKey) || loss.Keys.Any(spare.ContainsKey);
        return losses.TrueForAll(Borrows) && spare.All(amount => total[amount.Key] <= amount.Value);
    }

    private Resources Promised(ObjectKey account) =>
        Resources.Sum([
            state.UseOf(account).Bound,
            underWay.Value.Coming.GetValueOrDefault(account, Resources.None),
            tried.GetValueOrDefault(account, Resources.None),
        ]);

    private ImmutableDictionary<ObjectKey, Resources> ByAccount(IEnumerable<(PodSet? Set, Pod Pod)> pods) =>
        pods.Where(each => each.Set is not null)
            .GroupBy(each => each.Set!, each => each.Pod)
            .Aggregate(ImmutableDictionary<ObjectKey, Resources>.Empty, (totals, ofSet) => Added(totals, ofSet.Key, Resources.Of(ofSet)));

    private ImmutableDictionary<ObjectKey, Resources> Added(
        ImmutableDictionary<ObjectKey, Resources> totals,
        PodSet set,
        Resources amounts
    ) =>
        state
            .AccountsAbove(QueueState.AccountOf(set))
            .Aggregate(totals, (sums, account) => sums.SetItem(account, sums.GetValueOrDefault(account, Resources.None) + amounts));
}
