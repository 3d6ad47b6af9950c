using System.Text.Json;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;

namespace Espp.Placement.Api;

/// <summary>Reads our custom resources. A bad one is kept with its fault, so that it stalls nothing else.</summary>
internal static class ApiKinds
{
    public static ObjectKind ServiceClass { get; } = Define("serviceclasses", ReadClass);

    public static ObjectKind ElasticService { get; } = Define("elasticservices", ReadService);

    public static ObjectKind PlacementPlan { get; } = Define("placementplans", ReadPlan);

    /// <summary>Helm does not add a CRD in an upgrade, so this one may be missing.</summary>
    public static ObjectKind ServiceQueue { get; } = Define("servicequeues", ReadQueue) with { Optional = true };

    /// <summary>Every kind that a snapshot holds: ours and Kubernetes'.</summary>
    public static IReadOnlyList<ObjectKind> Watched { get; } =
    [.. KubernetesKinds.All, ServiceClass, ServiceQueue, ElasticService, PlacementPlan];

    private static ObjectKind Define<T>(string plural, Func<JsonElement, Metadata, T> read)
        where T : ClusterObject =>
        new(typeof(T).Name, Names.Group, [Names.Version], plural, typeof(T), json =>
            read(json, Section<Metadata>(json, "metadata", out var fault) ?? throw new FormatException(fault ?? "metadata: is required"))
        );

    private static ServiceClass ReadClass(JsonElement json, Metadata metadata)
    {
        var spec = Section<ServiceClassSpec>(json, "spec", out var fault) ?? new();
        return new()
        {
            Key = ObjectKey.ClusterScoped(metadata.Name),
            Uid = metadata.Uid,
            Spec = spec,
            Fault = fault ?? SpecFaults.Of(spec).FirstOrDefault(),
        };
    }

    private static ServiceQueue ReadQueue(JsonElement json, Metadata metadata)
    {
        var spec = Section<ServiceQueueSpec>(json, "spec", out var fault) ?? new();
        return new()
        {
            Key = ObjectKey.ClusterScoped(metadata.Name),
            Uid = metadata.Uid,
            ResourceVersion = metadata.ResourceVersion,
            Generation = metadata.Generation,
            Spec = spec,
            Status = Section<ServiceQueueStatus>(json, "status", out _),
            Fault = fault,
        };
    }

    private static ElasticService ReadService(JsonElement json, Metadata metadata)
    {
        var spec = Section<ElasticServiceSpec>(json, "spec", out var fault) ?? new();
        fault ??= SpecFaults.Of(spec).FirstOrDefault();
        return new()
        {
            Key = new(metadata.Namespace, metadata.Name),
            Uid = metadata.Uid,
            ResourceVersion = metadata.ResourceVersion,
            Generation = metadata.Generation,
            CreatedAt = metadata.CreationTimestamp ?? default,
            IsDeleting = metadata.DeletionTimestamp is not null,
            QueueName = metadata.Labels?[Names.QueueLabel],
            Spec = spec.Components.Any(component => component is null) ? new() : spec,
            Status = Section<ElasticServiceStatus>(json, "status", out _),
            Fault = fault,
        };
    }

    private static PlacementPlan ReadPlan(JsonElement json, Metadata metadata) =>
        new()
        {
            Key = ObjectKey.ClusterScoped(metadata.Name),
            Uid = metadata.Uid,
            CreatedAt = metadata.CreationTimestamp ?? default,
            Spec = Section<PlanSpec>(json, "spec", out _) ?? new(),
            Status = Section<PlanStatus>(json, "status", out _),
        };

    private static T? Section<T>(JsonElement json, string name, out string? fault)
        where T : class
    {
        fault = null;
        try
        {
            return json.TryGetProperty(name, out var section) ? section.Deserialize<T>(ApiJson.Options) : null;
        }
        catch (JsonException error)
        {
            fault = $"{name}{error.Path?.TrimStart('$')}: the value has the wrong type or form";
            return null;
        }
    }

    private sealed record Metadata(
        string Name = "",
        string Namespace = "default",
        string Uid = "",
        string ResourceVersion = "",
        long Generation = 1,
        DateTimeOffset? CreationTimestamp = null,
        DateTimeOffset? DeletionTimestamp = null,
        Labels? Labels = null
    );
}
