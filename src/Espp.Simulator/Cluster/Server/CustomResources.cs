using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Simulator.Cluster.Server;

/// <summary>Serves what a CustomResourceDefinition defines. Its schema gives defaults and pruning, but no validation.</summary>
internal static class CustomResources
{
    public static IEnumerable<ResourceKind> DefinedBy(JsonObject definition) =>
        from version in definition.Items("spec.versions")
        where version.IsTrue("served")
        let scale = version.At("subresources.scale")
        select new ResourceKind(
            $"{definition.Text("spec.group")}/{version.Text("name")}",
            definition.Text("spec.names.kind") ?? "",
            definition.Text("spec.names.plural") ?? "",
            definition.Text("spec.scope") == "Namespaced"
        )
        {
            IsCustom = true,
            HasStatus = version.At("subresources.status") is not null,
            Scale = scale is null
                ? null
                : new(scale.Text("specReplicasPath")!.TrimStart('.'), scale.Text("statusReplicasPath")!, scale.Text("labelSelectorPath")),
            Schema = version.At("schema.openAPIV3Schema")?.DeepClone().AsObject(),
        };

    /// <summary>Drops the fields that the schema does not know, and adds its defaults.</summary>
    public static void Conform(JsonNode? value, JsonObject schema)
    {
        if (value is JsonArray items && schema["items"] is JsonObject itemSchema)
        {
            foreach (var item in items)
            {
                Conform(item, itemSchema);
            }
        }
        else if (value is JsonObject fields)
        {
            ConformFields(fields, schema);
        }
    }

    private static void ConformFields(JsonObject fields, JsonObject schema)
    {
        var properties = schema["properties"] as JsonObject ?? [];
        foreach (var (name, property) in properties)
        {
            if (fields[name] is null && property?["default"] is { } fallback)
            {
                fields[name] = fallback.DeepClone();
            }
        }

        var isRoot = fields.Parent is null;
        foreach (var (name, field) in fields.Where(pair => !(isRoot && pair.Key is "apiVersion" or "kind" or "metadata")).ToList())
        {
            if (field is not null && (properties[name] ?? schema["additionalProperties"]) is JsonObject fieldSchema)
            {
                Conform(field, fieldSchema);
            }
            else if (field is null || !schema.IsTrue("x-kubernetes-preserve-unknown-fields"))
            {
                fields.Remove(name);
            }
        }
    }
}
