using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Simulator.Cluster.Server;

/// <summary>The scale subresource: an object's replica count as an <c>autoscaling/v1</c> Scale.</summary>
internal static class Scale
{
    public static JsonObject Of(StoredObject stored, ScalePaths paths)
    {
        var json = stored.ToJson();
        var scale = new JsonObject { ["kind"] = "Scale", ["apiVersion"] = "autoscaling/v1" };
        foreach (var field in (string[])["metadata.name", "metadata.namespace", "metadata.uid", "metadata.resourceVersion"])
        {
            scale.Set(field, json.At(field));
        }

        return scale
            .Set(
                "spec.replicas",
                json.At(paths.SpecReplicas)
                    ?? throw new ApiException(500, "InternalError", $"the spec replicas field \".{paths.SpecReplicas}\" does not exist")
            )
            .Set("status.replicas", json.At(paths.StatusReplicas) ?? 0)
            .Set("status.selector", paths.Selector is null ? null : json.At(paths.Selector));
    }

    public static JsonObject Apply(StoredObject stored, ScalePaths paths, JsonObject scale) =>
        stored
            .ToJson()
            .Set(paths.SpecReplicas, scale.At("spec.replicas") ?? 0)
            .Set("metadata.resourceVersion", scale.At("metadata.resourceVersion"));
}
