using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Simulator.Cluster.Server;

/// <summary>The refusals that a controller is likely to meet: malformed objects, pod security and quotas.</summary>
internal static partial class AdmissionControl
{
    private static readonly string[] MicroTimeFields = ["spec.acquireTime", "spec.renewTime", "eventTime"];

    public static void CheckNew(ResourceKind kind, JsonObject json, ObjectStore store)
    {
        var name = json.Text("metadata.name");
        if (!Subdomain().IsMatch(name!))
        {
            throw ApiException.Invalid($"metadata.name: Invalid value: \"{name}\": must be a lowercase RFC 1123 subdomain");
        }

        CheckFormats(kind, json);
        if (kind.Is(ResourceKind.Pod))
        {
            var ns = store.Get(ResourceKind.Namespace, "", json.Text("metadata.namespace")!);
            CheckContainers(json);
            CheckPodSecurity(json, ns);
            Quotas.Check(json, ns.Name, store);
        }
    }

    public static void CheckChange(ResourceKind kind, JsonObject current, JsonObject next)
    {
        CheckFormats(kind, next);
        if (kind.Is(ResourceKind.Pod) && current.Text("spec.nodeName") != next.Text("spec.nodeName"))
        {
            throw ApiException.Invalid("spec: Forbidden: pod updates may not change nodeName");
        }
    }

    private static void CheckFormats(ResourceKind kind, JsonObject json)
    {
        if (json.Map("metadata.labels").Values.FirstOrDefault(value => !LabelValue().IsMatch(value)) is { } label)
        {
            throw ApiException.Invalid($"metadata.labels: Invalid value: \"{label}\"");
        }

        if (
            !kind.IsCustom
            && MicroTimeFields.FirstOrDefault(field => json.Text(field) is { } text && !MicroTime().IsMatch(text)) is { } time
        )
        {
            throw ApiException.BadRequest($"{time}: \"{json.Text(time)}\" needs six fractional digits");
        }
    }

    private static void CheckContainers(JsonObject pod)
    {
        var containers = pod.Items("spec.containers").ToList();
        if (containers.Count == 0 || containers.Any(container => container["name"] is null || container["image"] is null))
        {
            throw ApiException.Invalid("spec.containers: Required value: at least one container, each with a name and an image");
        }

        try
        {
            Amounts.RequestedBy(pod);
        }
        catch (Exception error) when (error is FormatException or ArgumentException or OverflowException)
        {
            throw ApiException.BadRequest($"resources: {error.Message}");
        }
    }

    private static void CheckPodSecurity(JsonObject pod, StoredObject ns)
    {
        var level = ns.Labels.GetValueOrDefault("pod-security.kubernetes.io/enforce");
        if (
            level is "baseline" or "restricted"
            && (
                pod.IsTrue("spec.hostNetwork")
                || pod.Items("spec.containers").Any(container => container.IsTrue("securityContext.privileged"))
            )
        )
        {
            throw ApiException.Forbidden($"pods \"{pod.Text("metadata.name")}\" is forbidden: violates PodSecurity \"{level}:latest\"");
        }
    }

    [GeneratedRegex(@"^(?=.{1,253}$)[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$")]
    private static partial Regex Subdomain();

    [GeneratedRegex(@"^([A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?)?$")]
    private static partial Regex LabelValue();

    [GeneratedRegex(@"\.\d{6}(Z|[+-]\d\d:\d\d)$")]
    private static partial Regex MicroTime();
}
