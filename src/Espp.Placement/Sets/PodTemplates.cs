using System.Globalization;
using System.Runtime.CompilerServices;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Espp.Placement.Api;
using Espp.Placement.Objects;

namespace Espp.Placement.Sets;

/// <summary>Makes a component's pods from its template.</summary>
internal static class PodTemplates
{
    private static readonly ConditionalWeakTable<ComponentSpec, string> Hashes = [];

    /// <summary>
    /// Names a template's revision, whatever the order of its keys. Running pods carry it as a label:
    /// a release that computed it differently would roll every service out.
    /// </summary>
    public static string Hash(ElasticService service, ComponentSpec component) =>
        Hashes.GetValue(component, _ =>
            Convert.ToHexStringLower(
                SHA256.HashData(Encoding.UTF8.GetBytes($"{service.Name}/{component.Name}/{Canonical(component.Template!.Value)}")),
                0,
                4
            )
        );

    /// <summary>The same name is chosen for as long as it is not seen, so a repeated create cannot add a pod.</summary>
    public static string PodName(ElasticService service, Component component, int ordinal) =>
        $"{service.Name}-{component.Name}-{component.TemplateHash}-{ordinal}";

    public static string? PriorityClassOf(ComponentSpec component) =>
        component.Template?.GetProperty("spec").TryGetProperty("priorityClassName", out var name) == true
        && name.ValueKind == JsonValueKind.String
            ? name.GetString()
            : null;

    public static JsonObject Manifest(ElasticService service, Component component, string podName)
    {
        var template = JsonSerializer.SerializeToNode(component.Spec!.Template)!;
        JsonObject Inherited(string field) => (template["metadata"] as JsonObject)?[field]?.DeepClone() as JsonObject ?? [];

        var (labels, annotations, spec) = (Inherited("labels"), Inherited("annotations"), template["spec"]!.DeepClone());
        labels[Names.ServiceLabel] = service.Name;
        labels[Names.ComponentLabel] = component.Name;
        labels[Names.TemplateHashLabel] = component.TemplateHash;
        annotations[Names.GenerationAnnotation] = service.Generation.ToString(CultureInfo.InvariantCulture);
        spec["schedulerName"] ??= Names.Scheduler;
        AutoscalerRules.AddTo(spec.AsObject(), service, component);
        return new()
        {
            ["apiVersion"] = "v1",
            ["kind"] = "Pod",
            ["metadata"] = new JsonObject
            {
                ["name"] = podName,
                ["namespace"] = service.Namespace,
                ["labels"] = labels,
                ["annotations"] = annotations,
                ["ownerReferences"] = new JsonArray(
                    new JsonObject
                    {
                        ["apiVersion"] = Names.ApiVersion,
                        ["kind"] = Names.ServiceKind,
                        ["name"] = service.Name,
                        ["uid"] = service.Uid,
                        ["controller"] = true,
                    }
                ),
            },
            ["spec"] = spec,
        };
    }

    private static string Canonical(JsonElement json) =>
        json.ValueKind switch
        {
            JsonValueKind.Object =>
                $"{{{string.Join(',', json.EnumerateObject().OrderBy(field => field.Name, StringComparer.Ordinal).Select(field => $"{field.Name}:{Canonical(field.Value)}"))}}}",
            JsonValueKind.Array => $"[{string.Join(',', json.EnumerateArray().Select(Canonical))}]",
            _ => $"{json.ToString().Length}:{json}",
        };
}
