using Espp.Placement.Objects;

namespace Espp.Operator.Kube;

internal static class Paths
{
    public const string Plans = $"{Ours}/placementplans";
    private const string Ours = $"/apis/{Names.ApiVersion}";

    public static string All(ObjectKind kind, string version, string? ns = null) =>
        $"{(kind.Group.Length == 0 ? "/api" : $"/apis/{kind.Group}")}/{version}/{(ns is null ? "" : $"namespaces/{ns}/")}{kind.Plural}";

    public static string Pods(string ns) => $"/api/v1/namespaces/{ns}/pods";

    public static string Pod(ObjectKey pod) => $"{Pods(pod.Namespace)}/{pod.Name}";

    public static string Job(ObjectKey job) => $"/apis/batch/v1/namespaces/{job.Namespace}/jobs/{job.Name}";

    public static string Claim(ObjectKey claim) => $"/api/v1/namespaces/{claim.Namespace}/persistentvolumeclaims/{claim.Name}";

    public static string ResourceClaims(string ns) => $"/apis/resource.k8s.io/v1/namespaces/{ns}/resourceclaims";

    public static string ResourceClaim(ObjectKey claim) => $"{ResourceClaims(claim.Namespace)}/{claim.Name}";

    public static string Volume(string name) => $"/api/v1/persistentvolumes/{name}";

    public static string Events(string ns) => $"/api/v1/namespaces/{ns}/events";

    public static string Service(ObjectKey service) => $"{Ours}/namespaces/{service.Namespace}/elasticservices/{service.Name}";

    public static string Queue(string name) => $"{Ours}/servicequeues/{name}";

    public static string Leases(string ns) => $"/apis/coordination.k8s.io/v1/namespaces/{ns}/leases";

    public static string Migrations(string ns) => $"/apis/kubevirt.io/v1/namespaces/{ns}/virtualmachineinstancemigrations";

    public static string PodMetrics(string ns) => $"/apis/metrics.k8s.io/v1beta1/namespaces/{ns}/pods";
}
