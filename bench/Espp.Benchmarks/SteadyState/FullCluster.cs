using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster;
using Espp.Simulator.Cluster.Api;

namespace Espp.Benchmarks.SteadyState;

/// <summary>Nodes of 64 cores that each run 30 pods of 2 cores. Every ten pods are a ReplicaSet, selected by an ElasticService.</summary>
internal static class FullCluster
{
    public const int PodsPerNode = 30;
    public const int SetSize = 10;

    private const int Namespaces = 50;

    public static void Fill(EmbeddedCluster cluster, int nodes)
    {
        foreach (var (name, price) in new[] { ("silver", "0.032"), ("gold", "0.064") })
        {
            cluster.Apply(Manifest(ResourceKind.ServiceClass, name).Set("spec.hourlyPrice.cpu", price).Set("spec.availability", "99.5"));
        }

        for (var index = 0; index < Namespaces; index++)
        {
            cluster.Apply(Manifest(ResourceKind.Namespace, $"team-{index}"));
        }

        for (var index = 0; index < nodes; index++)
        {
            var node = Manifest(ResourceKind.Node, $"node-{index}")
                .Set(
                    "status.capacity",
                    new JsonObject
                    {
                        ["cpu"] = "64",
                        ["memory"] = "256Gi",
                        ["pods"] = "110",
                    }
                );
            node.Ensure("metadata.labels")["kubernetes.io/hostname"] = $"node-{index}";
            cluster.Apply(node);
        }

        var bound = 0;
        for (var index = 0; index < nodes * PodsPerNode / SetSize; index++)
        {
            var (name, ns) = ($"running-{index}", $"team-{index % Namespaces}");
            var selector = JsonPaths.With("matchLabels.app", name);
            cluster.Apply(
                Manifest(ResourceKind.ReplicaSet, name, ns)
                    .Set("spec.replicas", SetSize)
                    .Set("spec.selector", selector)
                    .Set("spec.template", Template(name, "2"))
            );
            cluster.Apply(
                Service(name, ns, index % 3 == 0 ? "gold" : "silver", JsonPaths.With("selector", selector).Set("replicas", SetSize))
            );
            foreach (var pod in cluster.Read(store => store.OwnedBy(store.Get(ResourceKind.ReplicaSet, ns, name).Uid)))
            {
                cluster.Api.Post(
                    $"{pod.Path}/binding",
                    JsonPaths.With("metadata.name", pod.Name).Set("target.name", $"node-{bound++ % nodes}")
                );
            }
        }
    }

    /// <summary>A gold service that owns its pods.</summary>
    public static JsonObject NewService(string name, int replicas, string cpu) =>
        Service(name, "default", "gold", JsonPaths.With("template", Template(name, cpu)).Set("replicas", replicas));

    private static JsonObject Service(string name, string ns, string serviceClass, JsonObject component) =>
        Manifest(ResourceKind.ElasticService, name, ns)
            .Set("spec.serviceClassName", serviceClass)
            .Set("spec.components", new JsonArray(component.Set("name", "main")));

    /// <summary>Its environment pads a pod to about 2 KiB, so that caching whole pods would show.</summary>
    private static JsonObject Template(string app, string cpu)
    {
        var container = new JsonObject
        {
            ["name"] = "main",
            ["image"] = $"registry.example/{app}:1",
            ["env"] = new JsonArray([
                .. Enumerable
                    .Range(0, 20)
                    .Select(index => new JsonObject { ["name"] = $"SETTING_{index}", ["value"] = $"value-{index}-of-{app}" }),
            ]),
        };
        return JsonPaths
            .With("metadata.labels.app", app)
            .Set("spec.schedulerName", "espp")
            .Set(
                "spec.containers",
                new JsonArray(container.Set("resources.requests", new JsonObject { ["cpu"] = cpu, ["memory"] = "2Gi" }))
            );
    }

    private static JsonObject Manifest(ResourceKind kind, string name, string? ns = null) =>
        new JsonObject { ["apiVersion"] = kind.ApiVersion, ["kind"] = kind.Kind }
            .Set("metadata.name", name)
            .Set("metadata.namespace", ns);
}
