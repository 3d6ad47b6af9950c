using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Install;

/// <summary>Our CRDs without the fields that came after the first release, as <c>helm upgrade</c> leaves them, until disposed.</summary>
internal sealed class EarlierDefinitions(TestCluster cluster) : IAsyncDisposable
{
    private const string Fields = "spec.versions.0.schema.openAPIV3Schema.properties";

    public Task InstallAsync() => ReplaceAsync(Schemas.Definitions.Select(Earlier), keepsLaterFields: false);

    public async ValueTask DisposeAsync() => await ReplaceAsync(Schemas.Definitions, keepsLaterFields: true);

    private static JsonObject Earlier(JsonObject definition) =>
        definition
            .Copy()
            .Set($"{Fields}.status.properties.components.items.properties.lastBindTime", null)
            .Set($"{Fields}.spec.properties.evictLocalStorage", null);

    private async Task ReplaceAsync(IEnumerable<JsonObject> definitions, bool keepsLaterFields)
    {
        // The classes' comes last, so that once it is in force the others are too.
        await Definitions.InstallAsync(cluster.Api, [.. definitions.OrderBy(crd => crd.Text("spec.names.kind") == "ServiceClass")]);
        var probe = Class("probe", 1).Set("spec.evictLocalStorage", true).ToUtf8();
        await Eventually(() =>
        {
            var reply = cluster.Api.Send(new("POST", $"{ResourceKind.ServiceClass.Path()}?dryRun=All", probe));
            Assert.Equal(keepsLaterFields, reply.ToJson().IsTrue("spec.evictLocalStorage"));
        });
    }
}
