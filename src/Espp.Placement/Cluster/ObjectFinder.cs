using Espp.Placement.Objects;

namespace Espp.Placement.Cluster;

/// <summary>Looks up single objects, in a snapshot or in an index that has none yet.</summary>
internal readonly struct ObjectFinder(Func<Type, ObjectKey, ClusterObject?> find)
{
    public T? Find<T>(ObjectKey key)
        where T : ClusterObject => (T?)find(typeof(T), key);

    public ClusterObject? Find(Type kind, ObjectKey key) => find(kind, key);

    /// <summary>The Deployment, ReplicaSet, StatefulSet or Job that keeps a pod, if it is known.</summary>
    public WorkloadOwner? OwnerOf(Pod pod)
    {
        var key = new ObjectKey(pod.Namespace, pod.WorkloadName);
        return pod.Controller?.Kind switch
        {
            nameof(ReplicaSet) => (WorkloadOwner?)Find<Deployment>(key) ?? Find<ReplicaSet>(key),
            nameof(StatefulSet) => Find<StatefulSet>(key),
            _ => pod.JobKey is { } job ? Find<Job>(job) : null,
        };
    }

    /// <summary>The operator's object that a pod belongs to, if it is known.</summary>
    public OperatorWorkload? WorkloadOf(Pod pod) =>
        pod.Workload is { } workload ? (OperatorWorkload?)find(workload.Kind, new(pod.Namespace, workload.Name)) : null;
}
