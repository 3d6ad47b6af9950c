using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak;

/// <summary>One of the soak's queues, in cores. Each selects the tenants' namespace, and a tenant's label chooses among them.</summary>
internal sealed record QueueTerms(string Name, QueueTerms? Parent, int Guarantee, int? Limit)
{
    private static readonly QueueTerms Department = new("department", null, Guarantee: 0, Limit: 26);

    public static QueueTerms Red { get; } = new("red", Department, Guarantee: 8, Limit: 14);

    public static QueueTerms Blue { get; } = new("blue", Department, Guarantee: 6, Limit: null);

    public static QueueTerms Common { get; } = new("common", null, Guarantee: 0, Limit: null);

    public static QueueTerms[] All => [Department, Red, Blue, Common];

    /// <summary>It and the queues above it.</summary>
    public QueueTerms[] Path => [this, .. Parent?.Path ?? []];

    public JsonObject ToManifest() =>
        Manifest(ResourceKind.ServiceQueue, Name)
            .Set("spec.namespaceSelector", this == Department ? null : new JsonObject())
            .Set("spec.parent", Parent?.Name)
            .Set("spec.guarantee", Guarantee == 0 ? null : JsonPaths.With("cpu", Guarantee))
            .Set("spec.limit", Limit is null ? null : JsonPaths.With("cpu", Limit));
}
