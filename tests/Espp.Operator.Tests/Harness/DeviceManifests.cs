using System.Text.Json.Nodes;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Harness;

/// <summary>Manifests of dynamic resource allocation, for one driver and its class.</summary>
internal static class DeviceManifests
{
    public const string Gpu = "gpu.example.com";

    public static void SkipUnlessDevicesAreServed(this ClusterApi api) =>
        Assert.SkipWhen(api.Find(ResourceKind.DeviceClass.Path()) is null, "This Kubernetes does not serve resource.k8s.io/v1.");

    public static JsonObject GpuClass(string name = Gpu) =>
        Manifest(ResourceKind.DeviceClass, name)
            .Labelled(StandInLabel, "true")
            .With("spec.selectors", $"[{{cel: {{expression: 'device.driver == \"{Gpu}\"'}}}}]");

    /// <param name="fields">Of each device, in YAML.</param>
    public static JsonObject Gpus(string node, int count, string fields = "") =>
        Manifest(ResourceKind.ResourceSlice, node)
            .Labelled(StandInLabel, "true")
            .With("spec", $"{{driver: {Gpu}, nodeName: {node}, pool: {{name: {node}, generation: 1, resourceSliceCount: 1}}}}")
            .With("spec.devices", $"[{string.Join(", ", Enumerable.Range(0, count).Select(index => $"{{name: gpu-{index}, {fields}}}"))}]");

    public static JsonObject ClaimTemplate(string name, string request) =>
        Manifest(ResourceKind.ClaimTemplate, name)
            .With("spec.spec.devices.requests", $"[{{name: gpu, exactly: {{deviceClassName: {Gpu}, {request}}}}}]");

    public static JsonObject Claiming(string template) =>
        Template(cpu: 1).With("spec.resourceClaims", $"[{{name: gpu, resourceClaimTemplateName: {template}}}]");
}
