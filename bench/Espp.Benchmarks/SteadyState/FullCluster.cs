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

    public const int Namespaces = 175;

    private const int Branching = 8;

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

    /// <summary>
    /// Three levels of queues, of which each leaf takes every n-th namespace. A queue is guaranteed three quarters of its part
    /// of the cores, and is limited to twice that part.
    /// </summary>
    public static void AddQueues(EmbeddedCluster cluster, int count, int nodes)
    {
        var middle = Math.Max(1, count / (Branching + 1));
        var top = Math.Max(1, middle / Branching);
        var leaves = count - middle - top;
        var teams = Enumerable.Range(0, Namespaces).Select(index => $"team-{index}").Append("default").Index().ToList();
        string[] PathOf(int leaf) => [$"leaf-{leaf}", $"middle-{leaf % middle}", $"top-{leaf % middle % top}"];
        var uses = teams.SelectMany(team => PathOf(team.Index % leaves)).CountBy(queue => queue).ToDictionary();
        var paths = Enumerable
            .Range(0, leaves)
            .SelectMany(leaf => Enumerable.Range(0, 3).Select(level => (Leaf: leaf, Path: PathOf(leaf)[level..])));
        foreach (var (leaf, path) in paths.DistinctBy(queue => queue.Path[0]))
        {
            var cores = (long)nodes * 64 / teams.Count * uses.GetValueOrDefault(path[0]);
            var names = teams.Where(team => team.Index % leaves == leaf).Select(team => (JsonNode)team.Item).DefaultIfEmpty("none");
            var selecting = JsonPaths
                .With("key", "kubernetes.io/metadata.name")
                .Set("operator", "In")
                .Set("values", new JsonArray([.. names]));
            cluster.Apply(
                Manifest(ResourceKind.ServiceQueue, path[0])
                    .Set("spec.parent", path.ElementAtOrDefault(1))
                    .Set("spec.guarantee.cpu", $"{cores * 750}m")
                    .Set("spec.limit.cpu", $"{cores * 2}")
                    .Set("spec.namespaceSelector", path.Length == 3 ? JsonPaths.With("matchExpressions", new JsonArray(selecting)) : null)
            );
        }
    }

    /// <summary>A gold service that owns its pods.</summary>
    public static JsonObject NewService(string name, string ns, int replicas, string cpu) =>
        Service(name, ns, "gold", JsonPaths.With("template", Template(name, cpu)).Set("replicas", replicas));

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
