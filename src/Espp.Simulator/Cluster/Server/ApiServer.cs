using System.Text.Json;
using System.Text.Json.Nodes;

namespace Espp.Simulator.Cluster.Server;

/// <summary>Routes a request to the part of the API that serves it.</summary>
internal sealed class ApiServer(ObjectStore store, ObjectWriter writer, Lists lists, Watches watches, TimeProvider time)
{
    private readonly PodActions pods = new(store, writer, time);

    public ApiReply Serve(ApiRequest request)
    {
        try
        {
            return Target.Parse(request.Url, store.Kinds) is { } target
                ? Route(request, target)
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

    private ApiReply Route(ApiRequest request, Target target)
    {
        if (target.Name == "")
        {
            return ServeCollection(request, target);
        }

        var stored = store.Get(target.Kind, target.Namespace, target.Name);
        switch (request.Method, target.Subresource)
        {
            case ("GET", "" or "status"):
                return new(200, stored.Utf8);
            case ("PUT" or "PATCH", "" or "status") when target.Subresource == "" || target.Kind.HasStatus:
                if (request.Method == "PUT" && target.Kind.IsCustom && Body(request).At("metadata.resourceVersion") is null)
                {
                    throw ApiException.Invalid("metadata.resourceVersion: must be specified for an update");
                }

                return new(200, writer.Update(stored, Edited(request, target.Kind, stored.ToJson()), target).Utf8);
            case ("DELETE", ""):
                return new(200, writer.Delete(stored, DeleteOptions.From(Body(request), target)).Utf8);
            case ("GET", "scale") when target.Kind.Scale is { } paths:
                return new(200, Scale.Of(stored, paths).ToUtf8());
            case ("PUT" or "PATCH", "scale") when target.Kind.Scale is { } paths:
                var scaled = Scale.Apply(stored, paths, Edited(request, target.Kind, Scale.Of(stored, paths)));
                return new(200, Scale.Of(writer.Update(stored, scaled, target), paths).ToUtf8());
            case ("POST", "binding") when target.Kind.Is(ResourceKind.Pod):
                pods.Bind(stored, Body(request), target);
                return Success(201);
            case ("POST", "eviction") when target.Kind.Is(ResourceKind.Pod):
                pods.Evict(stored, Body(request), target);
                return Success(201);
            default:
                throw ApiException.NotFound(request.ToString());
        }
    }

    private ApiReply ServeCollection(ApiRequest request, Target target)
    {
        switch (request.Method)
        {
            case "GET":
                return target.Flag("watch") ? new(200, [], watches.Open(target)) : new(200, lists.Page(target));
            case "POST":
                return new(201, writer.Create(Body(request), target).Utf8);
            case "DELETE":
                var options = DeleteOptions.From(Body(request), target);
                store.All(target.Kind, target.Namespace).Where(target.Selects).ToList().ForEach(stored => writer.Delete(stored, options));
                return Success(200);
            default:
                throw new ApiException(405, "MethodNotAllowed", $"{request} is not allowed");
        }
    }
}
