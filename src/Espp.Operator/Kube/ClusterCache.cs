using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;

namespace Espp.Operator.Kube;

/// <summary>The index that all watches write to and the cycle reads.</summary>
internal sealed class ClusterCache(bool viaExtender, IReadOnlyList<string> aliases)
{
    private readonly ClusterIndex index = new(viaExtender, aliases);
    private readonly Dictionary<Type, Signal> wanted = ApiKinds.Watched.ToDictionary(kind => kind.Type, _ => new Signal());
    private readonly Lock gate = new();

    /// <summary>Raised when there is something for a cycle to do.</summary>
    public Signal Changed { get; } = new();

    /// <summary>Raised beside <see cref="Changed"/> when a bind may be due, so that the cycle does not pause for more changes.</summary>
    public Signal Urgent { get; } = new();

    /// <summary>Raised when a new pod belongs to a workload of this kind, which may have been installed a moment ago.</summary>
    public Signal Wanted(Type kind) => wanted[kind];

    public void Put(ClusterObject item)
    {
        Change(() => index.Put(item));
        if (item is ResourceClaim { Allocation: null, Finalizers.Count: 0, IsDeleting: false })
        {
            Urgent.Raise();
        }

        if (item is Pod { NodeName: null, Unscheduled: null } pod && (viaExtender || pod.IsOurs || aliases.Contains(pod.SchedulerName)))
        {
            Urgent.Raise();
            if (pod.Workload is { } workload)
            {
                wanted[workload.Kind].Raise();
            }
        }
    }

    public void Remove(Type kind, ObjectKey key) => Change(() => index.Remove(kind, key));

    public void Replace(Type kind, IReadOnlyCollection<ClusterObject> items) => Change(() => index.Replace(kind, items));

    public ClusterSnapshot Snapshot(DateTimeOffset now)
    {
        lock (gate)
        {
            return index.Snapshot(now);
        }
    }

    private void Change(Func<bool> change)
    {
        lock (gate)
        {
            if (!change())
            {
                return;
            }
        }

        Changed.Raise();
    }
}
