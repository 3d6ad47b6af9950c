namespace Espp.Benchmarks.Answers;

/// <summary>
/// Nodes of 48 to 96 cores that are full of services of 3 to 15 small pods, as a JSON list. One service of larger pods waits for every 25 nodes.
/// </summary>
internal sealed class SavedCluster
{
    public const string CheapestWaiting = "waiting-0";

    private const int NodesPerWaiting = 25;
    private const int MostMisses = 200;
    private const string Ours = "scheduling.espp.dev/v1alpha1";
    private const string Created = """ "namespace": "default", "creationTimestamp": "2026-01-01T00:00:00Z" """;

    private static readonly string[] Classes = ["bronze", "silver", "gold", "platinum"];
    private static readonly int[] NodeCores = [48, 64, 96];
    private static readonly int[] SmallCores = [1, 2, 2, 3, 4];

    private readonly List<string> items = [];

    public SavedCluster(Random random, int nodes)
    {
        items.AddRange(
            Classes.Select(
                (name, rank) =>
                    $$"""{"apiVersion": "{{Ours}}", "kind": "ServiceClass", "metadata": {"name": "{{name}}"}, "spec": {"hourlyPrice": {"cpu": "0.{{16 << rank:000}}"} } }"""
            )
        );
        var free = random.GetItems(NodeCores, nodes);
        items.AddRange(free.Select(NodeOf));
        for (var misses = 0; misses < MostMisses;)
        {
            var (cores, count) = (SmallCores[random.Next(SmallCores.Length)], random.Next(3, 16));
            var roomy = Enumerable.Range(0, nodes).Where(node => free[node] >= cores).ToArray();
            random.Shuffle(roomy);
            if (roomy.Length < count)
            {
                misses++;
                continue;
            }

            Array.ForEach(roomy[..count], node => free[node] -= cores);
            AddService(
                $"running-{items.Count}",
                Classes[random.Next(Classes.Length - 1)],
                cores,
                [.. roomy[..count].Select(node => $"node-{node}")]
            );
        }

        for (var index = 0; index < Math.Max(1, nodes / NodesPerWaiting); index++)
        {
            AddService(
                $"waiting-{index}",
                Classes[index == 0 ? 0 : random.Next(Classes.Length)],
                4 * random.Next(2, 5),
                new string?[random.Next(3, 9)]
            );
        }

        Json = $$"""{"apiVersion": "v1", "kind": "List", "items": [{{string.Join(",\n", items)}}]}""";
    }

    public string Json { get; }

    public int Pods { get; private set; }

    private static string NodeOf(int cores, int index) =>
        $$"""
            {"apiVersion": "v1", "kind": "Node",
             "metadata": {"name": "node-{{index}}", "labels": {"kubernetes.io/hostname": "node-{{index}}", "topology.kubernetes.io/zone": "zone-{{index
                % 3}}"} },
             "status": {"allocatable": {"cpu": "{{cores}}", "memory": "{{4
                * cores}}Gi", "pods": "110"}, "conditions": [{"type": "Ready", "status": "True"}]} }
            """;

    private static string PodOf(string service, int ordinal, int cores, string? node) =>
        $$"""
            {"apiVersion": "v1", "kind": "Pod",
             "metadata": {"name": "{{service}}-{{ordinal}}", "uid": "{{service}}-{{ordinal}}", {{Created}}, "labels": {"app": "{{service}}"},
              "ownerReferences": [{"apiVersion": "apps/v1", "kind": "ReplicaSet", "name": "{{service}}", "uid": "{{service}}", "controller": true}]},
             "spec": {"schedulerName": "espp", "nodeName": "{{node}}",
              "containers": [{"name": "main", "image": "app", "resources": {"requests": {"cpu": "{{cores}}", "memory": "{{2
                * cores}}Gi"} } }]},
             "status": {"phase": "{{(node is null ? "Pending" : "Running")}}", "conditions": [{"type": "Ready", "status": "{{node
                is not null}}"}]} }
            """;

    /// <param name="nodes">Null for a pod that waits.</param>
    private void AddService(string name, string serviceClass, int cores, string?[] nodes)
    {
        items.Add(
            $$"""
            {"apiVersion": "{{Ours}}", "kind": "ElasticService", "metadata": {"name": "{{name}}", {{Created}} },
             "spec": {"serviceClassName": "{{serviceClass}}",
              "components": [{"name": "main", "replicas": {{nodes.Length}}, "selector": {"matchLabels": {"app": "{{name}}"} } }]} }
            """
        );
        items.AddRange(nodes.Select((node, ordinal) => PodOf(name, ordinal, cores, node)));
        Pods += nodes.Length;
    }
}
