using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Objects;

namespace Espp.Placement.Cluster;

/// <summary>A queue as it is in force, with its faults worked around.</summary>
internal sealed record QueueNode(string Name, ServiceQueueSpec Spec)
{
    public string? Parent { get; init; }

    public Resources Guarantee { get; init; } = Resources.None;

    public Resources Limit => Spec.Limit ?? Resources.None;

    /// <summary>The first thing that is wrong with it, naming the field.</summary>
    public string? Fault { get; init; }

    /// <summary>Why its guarantee is less than its spec asks for.</summary>
    public string? Scaling { get; init; }

    public ObjectKey Account => ObjectKey.ClusterScoped(Name);

    /// <summary>What it uses beyond its guarantee, of the resources that this names. With no guarantee, it borrows all that it uses.</summary>
    public Resources Borrowed(Resources used) =>
        new(
            used.Beyond(Guarantee).Where(amount => Guarantee.Count == 0 ? amount.Key != Resources.Pods : Guarantee.ContainsKey(amount.Key))
        );
}

/// <summary>The cluster's queues. A faulty one stays in force as far as it makes sense, and disturbs no other.</summary>
internal sealed class QueueTree
{
    private readonly Dictionary<string, ImmutableArray<QueueNode>> paths;

    private QueueTree(Dictionary<string, QueueNode> nodes)
    {
        IEnumerable<QueueNode> Upwards(QueueNode first)
        {
            for (var node = first; node is not null; node = node.Parent is null ? null : nodes[node.Parent])
            {
                yield return node;
            }
        }

        paths = nodes.ToDictionary(node => node.Key, node => Upwards(node.Value).ToImmutableArray());
        All = [.. nodes.Values.OrderBy(node => node.Name, StringComparer.Ordinal)];
    }

    public static QueueTree Empty { get; } = new([]);

    /// <summary>By name.</summary>
    public IReadOnlyList<QueueNode> All { get; }

    /// <param name="capacity">That of the ready nodes.</param>
    public static QueueTree Of(IEnumerable<ServiceQueue> queues, Resources capacity)
    {
        var byName = queues.ToDictionary(queue => queue.Name);
        var nodes = byName.Values.OrderBy(queue => queue.Key).ToDictionary(queue => queue.Name, queue => Checked(queue, byName));
        new GuaranteeScaling(nodes).FitInto(capacity);
        return new(nodes);
    }

    /// <summary>A queue and its ancestors, from the queue up. Empty for no queue.</summary>
    public ImmutableArray<QueueNode> PathOf(string? queue) => queue is not null && paths.TryGetValue(queue, out var path) ? path : [];

    private static QueueNode Checked(ServiceQueue queue, Dictionary<string, ServiceQueue> all)
    {
        var (spec, wanted) = (queue.Spec, queue.Spec.Guarantee ?? Resources.None);
        var parentFault = ParentFault(queue, all);
        long Allowed(KeyValuePair<string, long> amount) =>
            spec.Limit?.ContainsKey(amount.Key) == true ? Math.Min(amount.Value, spec.Limit[amount.Key]) : amount.Value;
        var overLimit = wanted.Where(amount => Allowed(amount) < amount.Value).Select(amount => amount.Key).FirstOrDefault();
        var hasWeight = spec.Weight > 0;
        return new(queue.Name, hasWeight ? spec : spec with { Weight = 1 })
        {
            Parent = parentFault is null && spec.Parent is { Length: > 0 } parent ? parent : null,
            Guarantee = Resources.KeepingZeros(wanted.Select(amount => KeyValuePair.Create(amount.Key, Allowed(amount)))),
            Fault =
                queue.Fault
                ?? parentFault
                ?? (overLimit is null ? null : $"spec.limit.{overLimit}: is under the guarantee, which is cut to it")
                ?? (hasWeight ? null : "spec.weight: must be above 0, and is taken as 1"),
        };
    }

    private static string? ParentFault(ServiceQueue queue, Dictionary<string, ServiceQueue> all)
    {
        if (queue.Spec.Parent is not { Length: > 0 } parent)
        {
            return null;
        }

        var ancestor = all.GetValueOrDefault(parent);
        for (var steps = 0; ancestor is not null && ancestor.Name != queue.Name && steps < all.Count; steps++)
        {
            ancestor = all.GetValueOrDefault(ancestor.Spec.Parent ?? "");
        }

        return !all.ContainsKey(parent) ? $"spec.parent: ServiceQueue {parent} does not exist, so this one stands alone"
            : ancestor?.Name == queue.Name ? $"spec.parent: {parent} leads back to this queue in a cycle, so it stands alone"
            : null;
    }
}
