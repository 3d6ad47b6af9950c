using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Harness;

/// <summary>What a failed scenario left behind, for its output.</summary>
internal static class ClusterSummary
{
    private const int MostPods = 50;

    public static string Of(TestCluster cluster) =>
        string.Join(
            '\n',
            [
                .. cluster.List(ResourceKind.ElasticService).Select(ServiceLine),
                .. cluster.List(ResourceKind.Pod).Take(MostPods).Select(PodLine),
                .. cluster.List(ResourceKind.PlacementPlan).Select(PlanLine),
            ]
        );

    private static string ServiceLine(JsonObject service) =>
        $"service {Fields(service, "metadata.name", "status.phase", "status.pods")} {Fields(service.Condition("Placed"), "message")}";

    private static string PodLine(JsonObject pod) =>
        $"pod {Fields(pod, "metadata.name", "status.phase", "spec.nodeName", "metadata.labels.version", "metadata.deletionTimestamp")}";

    private static string PlanLine(JsonObject plan) =>
        $"plan {Fields(plan, "spec.purpose", "spec.summary", "status.phase", "status.message")}";

    private static string Fields(JsonObject? json, params string[] paths) => string.Join(' ', paths.Select(path => json.Text(path) ?? "-"));
}
