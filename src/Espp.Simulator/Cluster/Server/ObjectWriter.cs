using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Simulator.Cluster.Server;

/// <summary>The rules of creating, updating and deleting that all kinds share.</summary>
internal sealed class ObjectWriter(ObjectStore store, TimeProvider time, Random random)
{
    /// <summary>etcd's default limit on a request.</summary>
    private const int MaxObjectBytes = 1536 * 1024;

    private static readonly string[] ServerFields =
    [
        "apiVersion",
        "kind",
        "metadata.namespace",
        "metadata.uid",
        "metadata.resourceVersion",
        "metadata.generation",
        "metadata.creationTimestamp",
        "metadata.deletionTimestamp",
        "metadata.deletionGracePeriodSeconds",
    ];

    public static void CheckPreconditions(StoredObject stored, JsonNode? expected)
    {
        if (expected.Text("uid") is { Length: > 0 } uid && uid != stored.Uid)
        {
            throw ApiException.Conflict($"Precondition failed: UID in precondition: {uid}, UID in object meta: {stored.Uid}");
        }

        if (expected.Number("resourceVersion") is { } version && version != stored.Version)
        {
            throw ApiException.Conflict(
                $"Operation cannot be fulfilled on {stored.Kind.Plural} \"{stored.Name}\": the object has been modified"
            );
        }
    }

    public static void CheckName(StoredObject stored, JsonObject body)
    {
        if (body.Text("metadata.name") != stored.Name)
        {
            throw ApiException.BadRequest(
                $"the name of the object ({body.Text("metadata.name")}) does not match the name on the URL ({stored.Name})"
            );
        }
    }

    public StoredObject Create(JsonObject json, RequestPath requestPath)
    {
        var kind = requestPath.Kind;
        if (kind.Namespaced && store.Get(ResourceKind.Namespace, "", requestPath.Namespace).IsTerminating)
        {
            throw ApiException.Forbidden($"namespace {requestPath.Namespace} is being terminated");
        }

        var name = json.Text("metadata.name") ?? GenerateName(json.Text("metadata.generateName"), requestPath);
        if (store.Find(kind, requestPath.Namespace, name) is not null)
        {
            throw new ApiException(409, "AlreadyExists", $"{kind.Plural} \"{name}\" already exists");
        }

        Array.ForEach(ServerFields, field => json.Set(field, null));
        json.Set("apiVersion", kind.ApiVersion)
            .Set("kind", kind.Kind)
            .Set("metadata.name", name)
            .Set("metadata.namespace", kind.Namespaced ? requestPath.Namespace : null)
            .Set("metadata.uid", NewUid())
            .Set("metadata.generation", 1)
            .Set("metadata.creationTimestamp", time.GetUtcNow().ToTimestamp());

        // Nodes alone may register with their status.
        if (kind.HasStatus && !kind.Is(ResourceKind.Node))
        {
            json.Remove("status");
        }

        if (kind.Is(ResourceKind.Pod))
        {
            Priorities.Resolve(json, store);
        }

        Defaults.Apply(kind, json);
        AdmissionControl.CheckNew(kind, json, store);
        return Save(kind, json, requestPath.DryRun);
    }

    public StoredObject Update(StoredObject stored, JsonObject proposed, RequestPath requestPath)
    {
        CheckName(stored, proposed);
        CheckPreconditions(stored, proposed["metadata"]);
        var (kind, current) = (requestPath.Kind, stored.ToJson());
        var next =
            requestPath.Subresource == "status" ? stored.ToJson().Set("status", proposed["status"])
            : kind.HasStatus ? proposed.Set("status", current["status"])
            : proposed;
        Array.ForEach(ServerFields, field => next.Set(field, current.At(field)));
        Defaults.Apply(kind, next);
        AdmissionControl.CheckChange(kind, current, next);
        if (JsonNode.DeepEquals(current, next))
        {
            return stored;
        }

        if (!JsonNode.DeepEquals(current["spec"], next["spec"]))
        {
            next.Set("metadata.generation", current.Number("metadata.generation") + 1);
        }

        return IsDue(next) && !requestPath.DryRun ? store.Remove(stored) : Save(kind, next, requestPath.DryRun);
    }

    /// <summary>Removes the object, or marks it as terminating while a grace period or a finalizer holds it.</summary>
    public StoredObject Delete(StoredObject stored, DeleteOptions options)
    {
        CheckPreconditions(stored, options.Preconditions);
        var json = stored.ToJson();
        var grace =
            stored.Kind.Is(ResourceKind.Pod) && stored is { IsBound: true, IsFinished: false }
                ? options.GraceSeconds ?? json.Number("spec.terminationGracePeriodSeconds") ?? 0
                : 0;
        if (options.DryRun || grace >= json.Number("metadata.deletionGracePeriodSeconds"))
        {
            return stored;
        }

        foreach (var dependent in options.Orphan ? store.OwnedBy(stored.Uid) : [])
        {
            store.Put(dependent.Kind, dependent.ToJson().Set("metadata.ownerReferences", null));
        }

        json.Set("metadata.deletionGracePeriodSeconds", grace)
            .Set("metadata.deletionTimestamp", time.GetUtcNow().AddSeconds(grace).ToTimestamp());
        return IsDue(json) ? store.Remove(stored) : store.Put(stored.Kind, json);
    }

    private static bool IsDue(JsonObject json) =>
        json.Number("metadata.deletionGracePeriodSeconds") == 0 && !json.Texts("metadata.finalizers").Any();

    private StoredObject Save(ResourceKind kind, JsonObject json, bool dryRun)
    {
        if (json.ToUtf8().Length > MaxObjectBytes)
        {
            throw new ApiException(413, "RequestEntityTooLarge", "etcdserver: request is too large");
        }

        if (dryRun)
        {
            return new(kind, json);
        }

        foreach (var defined in kind.Is(ResourceKind.Definition) ? CustomResources.DefinedBy(json) : [])
        {
            store.Kinds[defined.Collection] = defined;
        }

        return store.Put(kind, json);
    }

    private string GenerateName(string? prefix, RequestPath requestPath)
    {
        if (string.IsNullOrEmpty(prefix))
        {
            throw ApiException.Invalid("metadata.name: Required value: name or generateName is required");
        }

        var name = prefix[..Math.Min(prefix.Length, 58)] + random.GetString("bcdfghjklmnpqrstvwxz2456789", 5);
        return store.Find(requestPath.Kind, requestPath.Namespace, name) is null ? name : GenerateName(prefix, requestPath);
    }

    private string NewUid()
    {
        Span<byte> bytes = stackalloc byte[16];
        random.NextBytes(bytes);
        return new Guid(bytes).ToString();
    }
}
