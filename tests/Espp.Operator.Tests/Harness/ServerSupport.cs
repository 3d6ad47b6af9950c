using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Harness;

/// <summary>Asks an API server what it supports, since that depends on its feature gates as well as its version.</summary>
internal static class ServerSupport
{
    public static bool Serves(this TestCluster cluster, ResourceKind kind) =>
        cluster.Api.Find(ResourceKind.RootOf(kind.ApiVersion)).Items("resources").Any(served => served.Text("name") == kind.Plural);

    /// <summary>A server drops a pod's field that it does not know or has switched off, which a dry run shows.</summary>
    public static void SkipUnlessPodsKeep(this TestCluster cluster, string field, JsonObject template)
    {
        var dryRun = $"{ResourceKind.Pod.Path(cluster.Namespace)}?dryRun=All";
        var reply = cluster.Api.Send(new("POST", dryRun, Pod("probe", template).ToUtf8()));
        Assert.True(reply.Succeeded, $"{reply.ToJson()}");
        Assert.SkipWhen(reply.ToJson().At(field) is null, $"This API server drops {field} from a pod.");
    }
}
