using System.Net;
using System.Text.Json;
using Espp.Placement.Objects;

namespace Espp.Operator.Kube;

/// <summary>Every object of a kind at one moment, and where to watch from.</summary>
internal sealed record Listing(string Path, string ResourceVersion, IReadOnlyList<ClusterObject> Items)
{
    private const int PageSize = 500;

    /// <param name="skip">Told of an object that cannot be read.</param>
    /// <param name="ns">Null is every namespace.</param>
    /// <returns>Null where the cluster serves the kind in none of its versions, or keeps an optional one from us.</returns>
    /// <exception cref="ClusterAccessException">The API server refused or failed.</exception>
    public static async Task<Listing?> OfAsync(
        KubeApi api,
        ObjectKind kind,
        Action<string> skip,
        CancellationToken cancellation,
        string? ns = null
    )
    {
        foreach (var path in kind.Versions.Select(version => Paths.All(kind, version, ns)))
        {
            var items = new List<ClusterObject>();
            for (var token = ""; ;)
            {
                var reply = await api.GetAsync(
                    $"{path}?limit={PageSize}{(token.Length == 0 ? "" : $"&continue={Uri.EscapeDataString(token)}")}",
                    cancellation
                );
                if (reply.IsNotFound || (kind.Optional && reply.Status == HttpStatusCode.Forbidden))
                {
                    break;
                }

                if (reply.Status == HttpStatusCode.Gone && token.Length > 0)
                {
                    (items, token) = ([], "");
                    continue;
                }

                using var page = reply.IsSuccess
                    ? JsonDocument.Parse(reply.Body, Deep)
                    : throw new ClusterAccessException($"cannot list {kind.Plural}: {reply.Error}");
                var metadata = page.RootElement.GetProperty("metadata");
                if (page.RootElement.GetProperty("items") is { ValueKind: JsonValueKind.Array } listed)
                {
                    items.AddRange(listed.EnumerateArray().Select(item => Read(kind, item, skip)).OfType<ClusterObject>());
                }

                token = metadata.TryGetProperty("continue", out var next) ? next.GetString() ?? "" : "";
                if (token.Length == 0)
                {
                    return new(path, metadata.GetProperty("resourceVersion").GetString()!, items);
                }
            }
        }

        return null;
    }

    /// <summary>The API server nests a free-form template far deeper than the parser's default allows, and one such object must not fail its list.</summary>
    public static JsonDocumentOptions Deep => new() { MaxDepth = 10_240 };

    public static ClusterObject? Read(ObjectKind kind, JsonElement json, Action<string> skip)
    {
        try
        {
            return kind.Read(json);
        }
        catch (Exception error) when (error is FormatException or InvalidOperationException or OverflowException)
        {
            skip($"{kind.Kind} {KeyOf(json)}: {error.Message}");
            return null;
        }
    }

    public static ObjectKey KeyOf(JsonElement json)
    {
        var metadata = json.GetProperty("metadata");
        return new(metadata.TryGetProperty("namespace", out var ns) ? ns.GetString() ?? "" : "", metadata.GetProperty("name").GetString()!);
    }

    public static string NotServed(ObjectKind kind) =>
        $"the cluster does not serve {kind.Plural}{(kind.Group == Names.Group ? ": install the chart, or apply crds/" : "")}";
}
