using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace Espp.Manifests;

/// <summary>Reads and writes JSON by dotted paths such as <c>spec.containers.0.image</c>. What is absent reads as null or empty.</summary>
internal static class JsonPaths
{
    public static JsonNode? At(this JsonNode? node, string path)
    {
        if (node is JsonObject map && path.Length > 0 && !path.Contains('.', StringComparison.Ordinal))
        {
            return map[path];
        }

        foreach (var step in path.Split('.', StringSplitOptions.RemoveEmptyEntries))
        {
            node =
                node is JsonArray items && int.TryParse(step, out var index)
                    ? items.ElementAtOrDefault(index)
                    : (node as JsonObject)?[step];
        }

        return node;
    }

    public static string? Text(this JsonNode? node, string path) => node.At(path)?.ToString();

    public static long? Number(this JsonNode? node, string path) =>
        long.TryParse(node.Text(path), CultureInfo.InvariantCulture, out var number) ? number : null;

    public static bool IsTrue(this JsonNode? node, string path) => node.At(path)?.GetValueKind() == JsonValueKind.True;

    public static IEnumerable<JsonObject> Items(this JsonNode? node, string path) =>
        (node.At(path) as JsonArray)?.OfType<JsonObject>() ?? [];

    public static IEnumerable<string> Texts(this JsonNode? node, string path) =>
        (node.At(path) as JsonArray)?.Select(item => $"{item}") ?? [];

    public static Dictionary<string, string> Map(this JsonNode? node, string path) =>
        (node.At(path) as JsonObject)?.ToDictionary(pair => pair.Key, pair => $"{pair.Value}") ?? [];

    public static JsonObject? Condition(this JsonNode? node, string type) =>
        node.Items("status.conditions").FirstOrDefault(condition => condition.Text("type") == type);

    /// <summary>The object at the path, created if absent.</summary>
    public static JsonObject Ensure(this JsonObject root, string path)
    {
        JsonNode node = root;
        foreach (var step in path.Split('.', StringSplitOptions.RemoveEmptyEntries))
        {
            node = node.At(step) ?? (node[step] = new JsonObject());
        }

        return node.AsObject();
    }

    /// <summary>Puts a copy of the value at the path, or removes the field for null. Returns the root.</summary>
    public static JsonObject Set(this JsonObject root, string path, JsonNode? value)
    {
        var dot = path.LastIndexOf('.');
        var (parent, field) = (path[..Math.Max(dot, 0)], path[(dot + 1)..]);
        if (value is null)
        {
            (root.At(parent) as JsonObject)?.Remove(field);
        }
        else
        {
            root.Ensure(parent)[field] = value.DeepClone();
        }

        return root;
    }

    public static JsonObject Copy(this JsonObject node) => node.DeepClone().AsObject();

    public static JsonObject With(string path, JsonNode? value) => new JsonObject().Set(path, value);

    public static byte[] ToUtf8(this JsonNode node) => JsonSerializer.SerializeToUtf8Bytes(node);

    public static string ToTimestamp(this DateTimeOffset time) => time.UtcDateTime.ToString("s", CultureInfo.InvariantCulture) + "Z";
}
