using System.Text.Json.Nodes;

namespace Espp.Simulator.Cluster.Api;

/// <summary>A kind of object that an API server serves, and where.</summary>
internal sealed record ResourceKind(string ApiVersion, string Kind, string Plural, bool Namespaced = true)
{
    private const string Devices = "resource.k8s.io/v1";
    private const string Espp = "scheduling.espp.dev/v1alpha1";

    public static readonly ResourceKind Node = new("v1", "Node", "nodes", false) { HasStatus = true };
    public static readonly ResourceKind Namespace = new("v1", "Namespace", "namespaces", false) { HasStatus = true };
    public static readonly ResourceKind Pod = new("v1", "Pod", "pods") { HasStatus = true };
    public static readonly ResourceKind Event = new("v1", "Event", "events");
    public static readonly ResourceKind ResourceQuota = new("v1", "ResourceQuota", "resourcequotas") { HasStatus = true };
    public static readonly ResourceKind PersistentVolume = new("v1", "PersistentVolume", "persistentvolumes", false) { HasStatus = true };
    public static readonly ResourceKind Deployment = Workload("Deployment", "deployments");
    public static readonly ResourceKind ReplicaSet = Workload("ReplicaSet", "replicasets");
    public static readonly ResourceKind StatefulSet = Workload("StatefulSet", "statefulsets");
    public static readonly ResourceKind Job = new("batch/v1", "Job", "jobs") { HasStatus = true };
    public static readonly ResourceKind DisruptionBudget = new("policy/v1", "PodDisruptionBudget", "poddisruptionbudgets")
    {
        HasStatus = true,
    };
    public static readonly ResourceKind Lease = new("coordination.k8s.io/v1", "Lease", "leases");
    public static readonly ResourceKind StorageClass = new("storage.k8s.io/v1", "StorageClass", "storageclasses", false);
    public static readonly ResourceKind PriorityClass = new("scheduling.k8s.io/v1", "PriorityClass", "priorityclasses", false);
    public static readonly ResourceKind PodMetrics = new("metrics.k8s.io/v1beta1", "PodMetrics", "pods");
    public static readonly ResourceKind Definition = new(
        "apiextensions.k8s.io/v1",
        "CustomResourceDefinition",
        "customresourcedefinitions",
        false
    )
    {
        HasStatus = true,
    };
    public static readonly ResourceKind DeviceClass = new(Devices, "DeviceClass", "deviceclasses", false);
    public static readonly ResourceKind ResourceSlice = new(Devices, "ResourceSlice", "resourceslices", false);
    public static readonly ResourceKind ResourceClaim = new(Devices, "ResourceClaim", "resourceclaims") { HasStatus = true };
    public static readonly ResourceKind ClaimTemplate = new(Devices, "ResourceClaimTemplate", "resourceclaimtemplates");
    public static readonly ResourceKind ServiceQueue = new(Espp, "ServiceQueue", "servicequeues", false)
    {
        HasStatus = true,
        IsCustom = true,
    };
    public static readonly ResourceKind ServiceClass = new(Espp, "ServiceClass", "serviceclasses", false)
    {
        HasStatus = true,
        IsCustom = true,
    };
    public static readonly ResourceKind ElasticService = new(Espp, "ElasticService", "elasticservices")
    {
        HasStatus = true,
        IsCustom = true,
    };
    public static readonly ResourceKind PlacementPlan = new(Espp, "PlacementPlan", "placementplans", false)
    {
        HasStatus = true,
        IsCustom = true,
    };

    /// <summary>What the embedded cluster serves before any CustomResourceDefinition is applied.</summary>
    public static IReadOnlyList<ResourceKind> BuiltIn { get; } =
    [
        Node,
        Namespace,
        Pod,
        Event,
        ResourceQuota,
        PersistentVolume,
        Deployment,
        ReplicaSet,
        StatefulSet,
        Job,
        DisruptionBudget,
        Lease,
        StorageClass,
        PriorityClass,
        PodMetrics,
        DeviceClass,
        ResourceSlice,
        ResourceClaim,
        ClaimTemplate,
        Definition,
        ServiceClass,
        ServiceQueue,
        ElasticService,
        PlacementPlan,
        new("v1", "PersistentVolumeClaim", "persistentvolumeclaims") { HasStatus = true },
        new("v1", "ConfigMap", "configmaps"),
        new("v1", "Service", "services") { HasStatus = true },
        new("v1", "ServiceAccount", "serviceaccounts"),
        new("events.k8s.io/v1", "Event", "events"),
        new("storage.k8s.io/v1", "CSIDriver", "csidrivers", false),
        new("storage.k8s.io/v1", "CSINode", "csinodes", false),
        new("storage.k8s.io/v1", "CSIStorageCapacity", "csistoragecapacities"),
        new("storage.k8s.io/v1", "VolumeAttachment", "volumeattachments", false) { HasStatus = true },
    ];

    public bool HasStatus { get; init; }

    public bool IsCustom { get; init; }

    public ScalePaths? Scale { get; init; }

    /// <summary>The OpenAPI schema of a custom resource.</summary>
    public JsonObject? Schema { get; init; }

    /// <summary>The collection across all namespaces, such as <c>/api/v1/pods</c>. It identifies the kind.</summary>
    public string Collection { get; } = $"{RootOf(ApiVersion)}/{Plural}";

    public static string RootOf(string apiVersion) => apiVersion == "v1" ? "/api/v1" : $"/apis/{apiVersion}";

    public bool Is(ResourceKind other) => Collection == other.Collection;

    public string Path(string? ns = null, string? name = null) =>
        (Namespaced && !string.IsNullOrEmpty(ns) ? $"{RootOf(ApiVersion)}/namespaces/{ns}/{Plural}" : Collection)
        + (name is null ? "" : $"/{name}");

    private static ResourceKind Workload(string kind, string plural) =>
        new("apps/v1", kind, plural) { HasStatus = true, Scale = new("spec.replicas", "status.replicas", null) };
}

/// <summary>The fields behind a scale subresource.</summary>
internal sealed record ScalePaths(string SpecReplicas, string StatusReplicas, string? Selector);
