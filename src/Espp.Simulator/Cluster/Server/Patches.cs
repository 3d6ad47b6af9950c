using System.Text.Json;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Microsoft.AspNetCore.JsonPatch.SystemTextJson;
using Microsoft.AspNetCore.JsonPatch.SystemTextJson.Exceptions;

namespace Espp.Simulator.Cluster.Server;

/// <summary>JSON, merge and strategic merge patches.</summary>
internal static class Patches
{
    /// <summary>The lists that a strategic patch merges, and the field that identifies their items. It replaces any other list.</summary>
    private static readonly Dictionary<string, string> MergeKeys = new()
    {
        ["conditions"] = "type",
        ["containers"] = "name",
        ["initContainers"] = "name",
        ["ownerReferences"] = "uid",
    };

    public static JsonObject Apply(JsonObject target, ApiRequest request, ResourceKind kind)
    {
        if (request.ContentType == ApiRequest.JsonPatch)
        {
            try
            {
                JsonSerializer.Deserialize<JsonPatchDocument>(request.Body)?.ApplyTo(target);
                return target;
            }
            catch (JsonPatchException failure)
            {
                throw ApiException.Invalid(failure.Message);
            }
        }

        var strategic = request.ContentType == ApiRequest.StrategicPatch && !kind.IsCustom;
        return strategic || request.ContentType == ApiRequest.MergePatch
            ? Merge(
                target,
                JsonNode.Parse(request.Body) as JsonObject ?? throw ApiException.BadRequest("the patch is not an object"),
                strategic
            )
            : throw new ApiException(415, "UnsupportedMediaType", $"{kind.Plural} cannot be patched with {request.ContentType}");
    }

    public static JsonObject Merge(JsonObject target, JsonObject patch, bool strategic)
    {
        foreach (var (field, value) in patch.Where(pair => !(strategic && pair.Key.StartsWith('$'))))
        {
            switch (value, target[field])
            {
                case (null, _):
                    target.Remove(field);
                    break;
                case (JsonObject changes, JsonObject current):
                    Merge(current, changes, strategic);
                    break;
                case (JsonObject changes, _):
                    target[field] = Merge([], changes, strategic);
                    break;
                case (JsonArray changes, JsonArray current) when strategic && MergeKeys.TryGetValue(field, out var key):
                    MergeList(current, changes, key);
                    break;
                default:
                    target[field] = value.DeepClone();
                    break;
            }
        }

        return target;
    }

    private static void MergeList(JsonArray items, JsonArray changes, string key)
    {
        foreach (var change in changes.OfType<JsonObject>())
        {
            var item = items.OfType<JsonObject>().FirstOrDefault(candidate => candidate.Text(key) == change.Text(key));
            if (change.Text("$patch") == "delete")
            {
                items.Remove(item);
            }
            else if (item is null)
            {
                items.Add(Merge([], change, strategic: true));
            }
            else
            {
                Merge(item, change, strategic: true);
            }
        }
    }
}
