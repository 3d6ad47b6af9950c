using System.Text.Json;
using Espp.Placement;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;
using Espp.Placement.Plans;

namespace Espp.Operator.Cycles;

/// <summary>
/// Schedules a small made-up cluster, so that the runtime compiles the way from a listed pod to its bind while the operator still connects.
/// </summary>
internal static class WarmUp
{
    private const int Nodes = 6;
    private const int Services = 12;
    private const int Replicas = 3;

    /// <returns>The binds that it would have sent.</returns>
    public static IReadOnlyList<ActuatorCommand> Run()
    {
        var now = DateTimeOffset.UnixEpoch;
        ClusterObject[] objects =
        [
            .. Enumerable.Range(0, Nodes).Select(Node),
            .. Enumerable.Range(0, Services).Select(Service),
            .. Enumerable.Range(0, Services * Replicas).Select(Pod),
        ];
        var cluster = ClusterIndex.Of(objects).Snapshot(now);
        var scheduler = new Scheduler(new() { WorkLimit = 5, Threads = 1 }, () => "warm-up");
        foreach (var plan in scheduler.Plan(cluster, now, CancellationToken.None))
        {
            JsonSerializer.SerializeToUtf8Bytes(plan.Spec, ApiJson.Options);
            scheduler.PlanStored(plan.Name, error: null);
        }

        return scheduler.Advance(cluster, now).Commands;
    }

    private static ClusterObject Node(int number) =>
        Read(
            KubernetesKinds.Node,
            $$"""{ "metadata": { "name": "{{number}}" }, "status": { "allocatable": { "cpu": {{11 + number}}, "memory": "32Gi", "pods": 9 } } }"""
        );

    private static ClusterObject Service(int number) =>
        Read(
            ApiKinds.ElasticService,
            $$"""
            { "metadata": { "name": "s{{number}}" }, "spec": { "components": [
              { "name": "main", "replicas": {{Replicas}}, "selector": { "matchLabels": { "app": "s{{number}}" } } }] } }
            """
        );

    private static ClusterObject Pod(int number)
    {
        var service = number / Replicas;
        return Read(
            KubernetesKinds.Pod,
            $$"""
            { "metadata": { "name": "{{number}}", "labels": { "app": "s{{service}}" } }, "spec": { "schedulerName": "{{Names.Scheduler}}",
              "containers": [{ "resources": { "requests": { "cpu": {{2 + (service % 5)}}, "memory": "{{1 + service}}Gi" } } }] } }
            """
        );
    }

    private static ClusterObject Read(ObjectKind kind, string json) => kind.Read(JsonElement.Parse(json));
}
