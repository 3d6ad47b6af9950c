using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Harness;

/// <summary>Installs CustomResourceDefinitions, and makes schemaless stand-ins for other projects' APIs.</summary>
internal static class Definitions
{
    /// <summary>Lets a scenario write the pod metrics that a metrics server would serve.</summary>
    public static JsonObject Metrics => StandIn(ResourceKind.PodMetrics);

    public static JsonObject StandIn(ResourceKind kind)
    {
        var (group, version) = (kind.ApiVersion.Split('/')[0], kind.ApiVersion.Split('/')[1]);
        return Manifest(ResourceKind.Definition, $"{kind.Plural}.{group}")
            .Annotated("api-approved.kubernetes.io", "unapproved, a stand-in for tests")
            .With("spec", $"{{group: {group}, scope: Namespaced, names: {{kind: {kind.Kind}, plural: {kind.Plural}}}}}")
            .With("spec.versions", $"[{{name: {version}, served: true, storage: true}}]")
            .With("spec.versions.0.schema.openAPIV3Schema", "{type: object, x-kubernetes-preserve-unknown-fields: true}");
    }

    public static async Task InstallAsync(ClusterApi api, params JsonObject[] definitions)
    {
        Array.ForEach(definitions, api.Apply);
        foreach (var kind in definitions.SelectMany(Espp.Simulator.Cluster.Server.CustomResources.DefinedBy))
        {
            await Eventually(() =>
                Assert.Contains(api.Find(ResourceKind.RootOf(kind.ApiVersion)).Items("resources"), served =>
                    served.Text("name") == kind.Plural
                )
            );

            // A real server refuses watches of a new kind until its cache of them is filled.
            await Eventually(() => AssertWatchable(api, kind));
        }
    }

    private static void AssertWatchable(ClusterApi api, ResourceKind kind)
    {
        var reply = api.Send(new("GET", $"{kind.Path()}?watch=true&timeoutSeconds=1"));
        using var events = reply.Events;
        Assert.Equal(200, reply.Code);
    }
}
