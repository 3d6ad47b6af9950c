namespace Espp.Placement.Objects.Reading;

/// <summary>The kinds of others that placement reads. A reader throws <see cref="FormatException"/>, naming the field, for what no API server would accept.</summary>
internal static class KubernetesKinds
{
    private const string StorageGroup = "storage.k8s.io";
    private const string KubeVirtGroup = "kubevirt.io";

    public static ObjectKind Pod { get; } = Kind("Pod", "", "pods", PodReader.Read);

    public static ObjectKind Node { get; } = Kind("Node", "", "nodes", NodeReader.Read);

    public static ObjectKind Claim { get; } = Kind("PersistentVolumeClaim", "", "persistentvolumeclaims", StorageReader.Claim);

    public static ObjectKind Volume { get; } = Kind("PersistentVolume", "", "persistentvolumes", StorageReader.Volume);

    // An account from an earlier release may not read the optional ones, and must still schedule.
    public static ObjectKind Job { get; } = OptionalKind("Job", "batch", "jobs", OwnerReader.Job);

    public static ObjectKind ResourceQuota { get; } = OptionalKind("ResourceQuota", "", "resourcequotas", WorkloadReader.Quota);

    public static IReadOnlyList<ObjectKind> All { get; } =
    [
        Pod,
        Node,
        Claim,
        Volume,
        Job,
        ResourceQuota,
        OptionalKind("Deployment", "apps", "deployments", OwnerReader.Deployment),
        OptionalKind("ReplicaSet", "apps", "replicasets", OwnerReader.ReplicaSet),
        OptionalKind("StatefulSet", "apps", "statefulsets", OwnerReader.StatefulSet),
        OptionalKind("PriorityClass", "scheduling.k8s.io", "priorityclasses", WorkloadReader.PriorityClass),
        Kind("Namespace", "", "namespaces", WorkloadReader.Namespace),
        Kind("PodDisruptionBudget", "policy", "poddisruptionbudgets", WorkloadReader.Budget),
        Kind("StorageClass", StorageGroup, "storageclasses", StorageReader.Class),
        Kind("CSINode", StorageGroup, "csinodes", StorageReader.CsiNode),
        Kind("CSIDriver", StorageGroup, "csidrivers", StorageReader.CsiDriver),
        Kind("CSIStorageCapacity", StorageGroup, "csistoragecapacities", StorageReader.Capacity),
        Kind("PodGroup", "scheduling.k8s.io", "podgroups", WorkloadReader.KubernetesGroup) with
        {
            Versions = ["v1", "v1beta1", "v1alpha2"],
            Optional = true,
        },
        Kind("PodGroup", "scheduling.x-k8s.io", "podgroups", WorkloadReader.SchedulerPluginsGroup) with
        {
            Versions = ["v1alpha1"],
            Optional = true,
        },
        Kind("PodGroup", "scheduling.volcano.sh", "podgroups", WorkloadReader.VolcanoGroup) with
        {
            Versions = ["v1beta1"],
            Optional = true,
        },
        OptionalKind("VirtualMachine", KubeVirtGroup, "virtualmachines", KubeVirtReader.Machine),
        OptionalKind("VirtualMachineInstance", KubeVirtGroup, "virtualmachineinstances", KubeVirtReader.Instance),
        OptionalKind("VirtualMachineInstanceMigration", KubeVirtGroup, "virtualmachineinstancemigrations", KubeVirtReader.Migration),
    ];

    private static ObjectKind OptionalKind<T>(string kind, string group, string plural, Func<Field, T> read)
        where T : ClusterObject => Kind(kind, group, plural, read) with { Optional = true };

    private static ObjectKind Kind<T>(string kind, string group, string plural, Func<Field, T> read)
        where T : ClusterObject => new(kind, group, ["v1"], plural, typeof(T), json => read(new Field(json)));
}
