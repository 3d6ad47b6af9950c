using System.Collections.Concurrent;
using System.Text;
using System.Text.Json.Nodes;
using Espp.Manifests;

namespace Espp.Simulator.Cluster.Api;

/// <summary>A small blocking client for any API server, embedded or real. A refusal throws <see cref="ApiException"/>.</summary>
internal sealed class ClusterApi(Func<ApiRequest, ApiReply> send)
{
    private readonly ConcurrentDictionary<(string ApiVersion, string Kind), ResourceKind> discovered = new(
        ResourceKind.BuiltIn.ToDictionary(kind => (kind.ApiVersion, kind.Kind))
    );

    public ApiReply Send(ApiRequest request) => send(request);

    /// <summary>Creates the object, or replaces it if it exists. The namespace defaults to <c>default</c>.</summary>
    public void Apply(JsonObject manifest)
    {
        var kind = KindOf(manifest);
        var ns = manifest.Text("metadata.namespace") ?? "default";
        var create = new ApiRequest("POST", kind.Path(ns), manifest.ToUtf8());
        var reply = send(create);
        if (reply.Code != 409)
        {
            Check(create, reply);
            return;
        }

        var path = kind.Path(ns, manifest.Text("metadata.name"));
        ApiRequest replace;
        do
        {
            replace = new("PUT", path, manifest.Copy().Set("metadata.resourceVersion", Find(path).At("metadata.resourceVersion")).ToUtf8());
            reply = send(replace);
        } while (reply.Code == 409 && manifest.At("metadata.uid") is null);
        Check(replace, reply);
    }

    public void Post(string path, JsonObject body) => Call(new("POST", path, body.ToUtf8()));

    public JsonObject? Find(string path) => CallIfPresent(new("GET", path))?.ToJson();

    /// <summary>The objects of a kind, in one namespace or in all.</summary>
    public IReadOnlyList<JsonObject> List(ResourceKind kind, string? ns = null, string labelSelector = "") =>
        [.. Call(new("GET", $"{kind.Path(ns)}?labelSelector={Uri.EscapeDataString(labelSelector)}")).ToJson().Items("items")];

    /// <summary>Patches the object if it still exists.</summary>
    public void Patch(string path, JsonNode patch, string type = ApiRequest.MergePatch) =>
        CallIfPresent(new("PATCH", path, patch.ToUtf8(), type));

    /// <summary>Deletes the object or collection if it still exists.</summary>
    public void Delete(string path, long? graceSeconds = null) =>
        CallIfPresent(
            new("DELETE", path, JsonPaths.With("propagationPolicy", "Background").Set("gracePeriodSeconds", graceSeconds).ToUtf8())
        );

    public ResourceKind KindOf(JsonObject manifest) =>
        discovered.GetOrAdd((manifest.Text("apiVersion") ?? "", manifest.Text("kind") ?? ""), key =>
            Find(ResourceKind.RootOf(key.ApiVersion))
                .Items("resources")
                .Where(resource => resource.Text("kind") == key.Kind && !resource.Text("name")!.Contains('/'))
                .Select(resource => new ResourceKind(key.ApiVersion, key.Kind, resource.Text("name")!, resource.IsTrue("namespaced")))
                .FirstOrDefault()
            ?? throw ApiException.NotFound($"kind \"{key.Kind}\" in \"{key.ApiVersion}\"")
        );

    private static ApiReply Check(ApiRequest request, ApiReply reply)
    {
        if (reply.Succeeded)
        {
            return reply;
        }

        var status = reply.Body is [(byte)'{', ..] ? reply.ToJson() : null;
        throw new ApiException(
            reply.Code,
            status.Text("reason") ?? "",
            $"{request}: {status.Text("message") ?? Encoding.UTF8.GetString(reply.Body)}"
        );
    }

    private ApiReply Call(ApiRequest request) => Check(request, send(request));

    private ApiReply? CallIfPresent(ApiRequest request) => send(request) is { Code: not 404 } reply ? Check(request, reply) : null;
}
