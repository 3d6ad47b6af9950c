using System.Text.Json;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Simulator.Cluster.Server;

/// <summary>Routes a request to the part of the API that serves it.</summary>
internal sealed class ApiServer(ObjectStore store, ObjectWriter writer, Lists lists, Watches watches, TimeProvider time)
{
    private readonly PodActions pods = new(store, writer, time);

    public ApiReply Serve(ApiRequest request)
    {
        try
        {
            return RequestPath.Parse(request.Url, store.Kinds) is { } requestPath
                ? Route(request, requestPath)
                : new(200, Discovery.Describe(request.Path, store.Kinds.Values).ToUtf8());
        }
        catch (ApiException refusal)
        {
            return refusal.ToReply();
        }
        catch (JsonException malformed)
        {
            return ApiException.BadRequest(malformed.Message).ToReply();
        }
    }

    private static JsonObject Body(ApiRequest request) =>
        request.Body is { Length: > 0 }
            ? JsonNode.Parse(request.Body) as JsonObject ?? throw ApiException.BadRequest("the body is not an object")
            : [];

    private static ApiReply Success(int code) => new(code, ApiReply.Status(code, "Success").ToUtf8());

    private static JsonObject Edited(ApiRequest request, ResourceKind kind, JsonObject current) =>
        request.Method == "PUT" ? Body(request) : Patches.Apply(current, request, kind);

    private ApiReply Route(ApiRequest request, RequestPath requestPath)
    {
        if (requestPath.Name == "")
        {
            return ServeCollection(request, requestPath);
        }

        var stored = store.Get(requestPath.Kind, requestPath.Namespace, requestPath.Name);
        switch (request.Method, requestPath.Subresource)
        {
            case ("GET", "" or "status"):
                return new(200, stored.Utf8);
            case ("PUT" or "PATCH", "" or "status") when requestPath.Subresource == "" || requestPath.Kind.HasStatus:
                if (request.Method == "PUT" && requestPath.Kind.IsCustom && Body(request).At("metadata.resourceVersion") is null)
                {
                    throw ApiException.Invalid("metadata.resourceVersion: must be specified for an update");
                }

                return new(200, writer.Update(stored, Edited(request, requestPath.Kind, stored.ToJson()), requestPath).Utf8);
            case ("DELETE", ""):
                return new(200, writer.Delete(stored, DeleteOptions.From(Body(request), requestPath)).Utf8);
            case ("GET", "scale") when requestPath.Kind.Scale is { } paths:
                return new(200, Scale.Of(stored, paths).ToUtf8());
            case ("PUT" or "PATCH", "scale") when requestPath.Kind.Scale is { } paths:
                var scaled = Scale.Apply(stored, paths, Edited(request, requestPath.Kind, Scale.Of(stored, paths)));
                return new(200, Scale.Of(writer.Update(stored, scaled, requestPath), paths).ToUtf8());
            case ("POST", "binding") when requestPath.Kind.Is(ResourceKind.Pod):
                pods.Bind(stored, Body(request), requestPath);
                return Success(201);
            case ("POST", "eviction") when requestPath.Kind.Is(ResourceKind.Pod):
                pods.Evict(stored, Body(request), requestPath);
                return Success(201);
            default:
                throw ApiException.NotFound(request.ToString());
        }
    }

    private ApiReply ServeCollection(ApiRequest request, RequestPath requestPath)
    {
        switch (request.Method)
        {
            case "GET":
                return requestPath.Flag("watch") ? new(200, [], watches.Open(requestPath)) : new(200, lists.Page(requestPath));
            case "POST":
                return new(201, writer.Create(Body(request), requestPath).Utf8);
            case "DELETE":
                var options = DeleteOptions.From(Body(request), requestPath);
                store
                    .All(requestPath.Kind, requestPath.Namespace)
                    .Where(requestPath.Selects)
                    .ToList()
                    .ForEach(stored => writer.Delete(stored, options));
                return Success(200);
            default:
                throw new ApiException(405, "MethodNotAllowed", $"{request} is not allowed");
        }
    }
}
