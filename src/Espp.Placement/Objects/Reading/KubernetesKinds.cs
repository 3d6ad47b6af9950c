namespace Espp.Placement.Objects.Reading;

/// <summary>The kinds of others that placement reads. A reader throws <see cref="FormatException"/>, naming the field, for what no API server would accept.</summary>
internal static class KubernetesKinds
{
    private const string StorageGroup = "storage.k8s.io";
    private const string DeviceGroup = "resource.k8s.io";
    private const string KubeVirtGroup = "kubevirt.io";
    private const string VolcanoGroup = "scheduling.volcano.sh";

    public static ObjectKind Pod { get; } = Kind("Pod", "", "pods", PodReader.Read);

    public static ObjectKind Node { get; } = Kind("Node", "", "nodes", NodeReader.Read);

    public static ObjectKind Claim { get; } = Kind("PersistentVolumeClaim", "", "persistentvolumeclaims", StorageReader.Claim);

    public static ObjectKind Volume { get; } = Kind("PersistentVolume", "", "persistentvolumes", StorageReader.Volume);

    // An account from an earlier release may not read the optional ones, and must still schedule.
    public static ObjectKind Job { get; } = OptionalKind("Job", "batch", "jobs", OwnerReader.Job);

    public static ObjectKind ResourceQuota { get; } = OptionalKind("ResourceQuota", "", "resourcequotas", WorkloadReader.Quota);

    public static ObjectKind ResourceClaim { get; } = OptionalKind("ResourceClaim", DeviceGroup, "resourceclaims", DeviceReader.Claim);

    public static IReadOnlyDictionary<GroupApi, ObjectKind> PodGroups { get; } =
        new Dictionary<GroupApi, ObjectKind>
        {
            [GroupApi.Kubernetes] = GroupKind("scheduling.k8s.io", PodGroupReader.Kubernetes, "v1", "v1beta1", "v1alpha2"),
            [GroupApi.SchedulerPlugins] = GroupKind("scheduling.x-k8s.io", PodGroupReader.SchedulerPlugins, "v1alpha1"),
            [GroupApi.Volcano] = GroupKind(VolcanoGroup, PodGroupReader.Volcano, "v1beta1"),
        };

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
        ResourceClaim,
        OptionalKind("ResourceClaimTemplate", DeviceGroup, "resourceclaimtemplates", DeviceReader.Template),
        OptionalKind("ResourceSlice", DeviceGroup, "resourceslices", DeviceReader.Slice),
        OptionalKind("DeviceClass", DeviceGroup, "deviceclasses", DeviceReader.Class),
        .. PodGroups.Values,
        OptionalKind("Queue", VolcanoGroup, "queues", PodGroupReader.Queue) with
        {
            Versions = ["v1beta1"],
        },
        .. WorkloadKinds.All.Select(kind => kind.Api),
        OptionalKind("VirtualMachine", KubeVirtGroup, "virtualmachines", KubeVirtReader.Machine),
        OptionalKind("VirtualMachineInstance", KubeVirtGroup, "virtualmachineinstances", KubeVirtReader.Instance),
        OptionalKind("VirtualMachineInstanceMigration", KubeVirtGroup, "virtualmachineinstancemigrations", KubeVirtReader.Migration),
    ];

    private static ObjectKind GroupKind<T>(string group, Func<Field, T> read, params string[] versions)
        where T : PodGroup => OptionalKind(nameof(PodGroup), group, "podgroups", read) with { Versions = versions };

    private static ObjectKind OptionalKind<T>(string kind, string group, string plural, Func<Field, T> read)
        where T : ClusterObject => Kind(kind, group, plural, read) with { Optional = true };

    private static ObjectKind Kind<T>(string kind, string group, string plural, Func<Field, T> read)
        where T : ClusterObject => new(kind, group, ["v1"], plural, typeof(T), json => read(new Field(json)));
}
