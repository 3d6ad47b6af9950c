using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Harness;

namespace Espp.Operator.Tests.Install;

/// <summary>One field of a JSON schema, such as <c>spec.components[].name</c>.</summary>
internal sealed record SchemaField(string Path, JsonObject Schema, bool IsRequired)
{
    public string? Description => Schema.Text("description");

    /// <summary>The schema of a kind, from its file in crds/.</summary>
    public static JsonObject OfKind(string plural) =>
        Checkout.Manifests($"crds/{plural}.yaml").Single().At("spec.versions.0.schema.openAPIV3Schema")!.AsObject();

    /// <summary>Every field under a schema, each before its own fields.</summary>
    public static IEnumerable<SchemaField> Under(JsonNode? schema, string prefix = "")
    {
        foreach (var (name, child) in schema.At("properties")?.AsObject() ?? [])
        {
            yield return new(prefix + name, child!.AsObject(), schema.Texts("required").Contains(name));
            foreach (var field in child["items"] is { } item ? Under(item, $"{prefix}{name}[].") : Under(child, $"{prefix}{name}."))
            {
                yield return field;
            }
        }
    }
}
