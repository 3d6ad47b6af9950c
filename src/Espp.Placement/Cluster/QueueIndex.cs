using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Cluster;

/// <summary>What some sets' pods request: those that run, and those that are stopping on a node.</summary>
internal sealed record QueueUse(Resources Bound, Resources Leaving)
{
    public static QueueUse None { get; } = new(Resources.None, Resources.None);
}

/// <summary>The queues and their use in one snapshot.</summary>
/// <param name="Capacity">That of the ready nodes.</param>
/// <param name="Use">
/// By account. A queue's is its cluster-scoped name, and includes its descendants. A namespace has one in each of its queues,
/// named after that queue, or one with no name if it has no queue.
/// </param>
internal sealed record QueueState(QueueTree Tree, Resources Capacity, ImmutableDictionary<ObjectKey, QueueUse> Use)
{
    public static QueueState None { get; } = new(QueueTree.Empty, Resources.None, []);

    public bool HasQueues => Tree.All.Count > 0;

    public static ObjectKey AccountOf(PodSet set) => new(set.Key.Object.Namespace, set.Queue ?? "");

    /// <summary>A namespace's account, and those of its queues from there up.</summary>
    public IEnumerable<ObjectKey> AccountsAbove(ObjectKey account) =>
        Tree.PathOf(account.Name).Select(queue => queue.Account).Prepend(account);

    public QueueUse UseOf(ObjectKey account) => Use.GetValueOrDefault(account, QueueUse.None);

    /// <summary>The largest share of the cluster that the amounts take of any resource.</summary>
    public double DominantShare(Resources amounts)
    {
        var share = 0.0;
        foreach (var (resource, amount) in amounts.Entries)
        {
            share = Capacity[resource] > 0 ? Math.Max(share, (double)amount / Capacity[resource]) : share;
        }

        return share;
    }
}

/// <summary>Keeps the <see cref="QueueState"/> up to date, at a cost that follows the change.</summary>
internal sealed class QueueIndex
{
    private readonly Dictionary<string, long> capacity = [];
    private readonly Dictionary<ObjectKey, (Dictionary<string, long> Bound, Dictionary<string, long> Leaving)> changes = [];
    private bool isTreeStale;
    private bool isReshaped;

    public QueueState State { get; private set; } = QueueState.None;

    public void Track(Node? old, Node? node)
    {
        var (before, after) = (
            old is { Ready: true } ? old.Allocatable : Resources.None,
            node is { Ready: true } ? node.Allocatable : Resources.None
        );
        if (!before.Equals(after))
        {
            Add(capacity, before, -1);
            Add(capacity, after, +1);
            isTreeStale = true;
        }
    }

    public void Track(ServiceQueue? old, ServiceQueue? queue)
    {
        isTreeStale = true;
        isReshaped |=
            old is null
            || queue is null
            || (old.Spec.NamespaceSelector, old.Spec.Parent) != (queue.Spec.NamespaceSelector, queue.Spec.Parent);
    }

    /// <summary>Notes a set that was built again. <see cref="Settle"/> brings it into the state.</summary>
    public void Track(PodSet? old, PodSet? set)
    {
        Count(old, -1);
        Count(set, +1);
    }

    /// <summary>Builds the tree again if it is stale.</summary>
    /// <returns>Whether sets may now belong to other queues, so that all must be built again.</returns>
    public bool UpdateTree(IEnumerable<ServiceQueue> queues)
    {
        if (isTreeStale)
        {
            var total = new Resources(capacity);
            State = State with { Tree = QueueTree.Of(queues, total), Capacity = total };
        }

        var wasReshaped = isReshaped;
        (isTreeStale, isReshaped) = (false, false);
        if (wasReshaped)
        {
            // The queues' totals are added up again from their namespaces' accounts.
            foreach (var (account, use) in State.Use.Where(entry => entry.Key.Namespace.Length > 0))
            {
                Add(ChangeOf(account).Bound, use.Bound, +1);
                Add(ChangeOf(account).Leaving, use.Leaving, +1);
            }

            State = State with { Use = [] };
        }

        return wasReshaped;
    }

    public void Settle()
    {
        var use = State.Use;
        foreach (var (changed, change) in changes)
        {
            var (bound, leaving) = (new Resources(change.Bound), new Resources(change.Leaving));
            foreach (var account in State.AccountsAbove(changed).Where(_ => bound.Count + leaving.Count > 0))
            {
                var old = use.GetValueOrDefault(account, QueueUse.None);
                var sum = new QueueUse(old.Bound + bound, old.Leaving + leaving);
                use = sum == QueueUse.None ? use.Remove(account) : use.SetItem(account, sum);
            }
        }

        changes.Clear();
        State = State with { Use = use };
    }

    private static void Add(Dictionary<string, long> total, Resources amounts, int sign)
    {
        foreach (var (resource, amount) in amounts.Entries)
        {
            total[resource] = total.GetValueOrDefault(resource) + (sign * amount);
        }
    }

    private (Dictionary<string, long> Bound, Dictionary<string, long> Leaving) ChangeOf(ObjectKey account)
    {
        if (!changes.TryGetValue(account, out var change))
        {
            change = ([], []);
            changes[account] = change;
        }

        return change;
    }

    private void Count(PodSet? set, int sign)
    {
        if (set is null or { IsForeign: true })
        {
            return;
        }

        var (bound, leaving) = ChangeOf(QueueState.AccountOf(set));
        foreach (var component in set.Components)
        {
            foreach (var pod in component.Bound)
            {
                Add(bound, pod.Usage, sign);
            }

            foreach (var pod in component.Leaving.Where(pod => pod.NodeName is not null))
            {
                Add(leaving, pod.Usage, sign);
            }
        }
    }
}
