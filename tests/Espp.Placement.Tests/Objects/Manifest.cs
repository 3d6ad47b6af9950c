using System.Text.Json;
using Espp.Placement.Cluster;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;
using YamlDotNet.Serialization;

namespace Espp.Placement.Tests.Objects;

/// <summary>Objects from YAML, through the product's readers.</summary>
internal static class Manifest
{
    public const string Zone = "topology.kubernetes.io/zone";
    public const string Required = "requiredDuringSchedulingIgnoredDuringExecution";

    private static readonly IDeserializer Yaml = new DeserializerBuilder().WithAttemptingUnquotedStringTypeDeserialization().Build();

    public static JsonElement Json(string yaml) => JsonSerializer.SerializeToElement(Yaml.Deserialize(yaml));

    public static ClusterObject Read(string yaml)
    {
        var json = Json(yaml);
        return KubernetesKinds.All.First(kind => kind.Kind == json.GetProperty("kind").GetString()).Read(json);
    }

    public static T Read<T>(string yaml)
        where T : ClusterObject => (T)KubernetesKinds.All.Single(kind => kind.Type == typeof(T)).Read(Json(yaml));

    public static Node ANode(string name, double cpu = 8, string labels = "", string spec = "", string annotations = "") =>
        Read<Node>(
            $$"""
            metadata: {name: {{name}}, labels: {kubernetes.io/hostname: {{name}}, {{labels}} }, annotations: { {{annotations}} } }
            spec: { {{spec}} }
            status: {allocatable: {cpu: {{cpu}}, memory: 64Gi, pods: 110} }
            """
        );

    public static Pod APod(string name, double cpu = 1, string spec = "", string labels = "", string? on = null) =>
        Read<Pod>(
            $$"""
            metadata: {name: {{name}}, labels: { {{labels}} } }
            spec: {schedulerName: espp, nodeName: {{on ?? "null"}}, containers: [{resources: {requests: {cpu: {{cpu}} } } }], {{spec}} }
            """
        );

    /// <summary>Pods named app-1, app-2 and so on, labelled with the app.</summary>
    public static Pod[] Replicas(string app, int count, double cpu = 1, string spec = "") =>
        [.. Enumerable.Range(1, count).Select(number => APod($"{app}-{number}", cpu, spec, $"app: {app}"))];

    public static string Near(string app, string key) => $"affinity: {{podAffinity: {{{Required}: [{Term(app, key)}]}}}}";

    public static string Avoiding(string app, string key) => $"affinity: {{podAntiAffinity: {{{Required}: [{Term(app, key)}]}}}}";

    public static string Spreading(string app, string key) =>
        $"topologySpreadConstraints: [{{topologyKey: {key}, maxSkew: 1, whenUnsatisfiable: DoNotSchedule, labelSelector: {{matchLabels: {{app: {app}}}}}}}]";

    public static string Claiming(params string[] claims) =>
        $"volumes: [{string.Join(", ", claims.Select(claim => $"{{name: {claim}, persistentVolumeClaim: {{claimName: {claim}}}}}"))}]";

    public static StorageClass ALateClass(string name, string provisioner = "kubernetes.io/no-provisioner") =>
        Read<StorageClass>($"{{metadata: {{name: {name}}}, provisioner: {provisioner}, volumeBindingMode: WaitForFirstConsumer}}");

    public static VolumeClaim AClaim(string name, string className, string size = "1Gi") =>
        Read<VolumeClaim>(
            $"{{metadata: {{name: {name}}}, spec: {{storageClassName: {className}, resources: {{requests: {{storage: {size}}}}}}}}}"
        );

    public static PersistentVolume AVolume(string name, string className, string key, string value, string size = "1Gi") =>
        Read<PersistentVolume>(
            $$"""
            metadata: {name: {{name}} }
            spec:
              storageClassName: {{className}}
              capacity: {storage: {{size}} }
              nodeAffinity: {required: {nodeSelectorTerms: [{matchExpressions: [{key: {{key}}, operator: In, values: [{{value}}]}]}]} }
            """
        );

    public static ClusterState LayoutOf(params IEnumerable<ClusterObject> objects) =>
        new(ClusterIndex.Of(objects).Snapshot(DateTimeOffset.UnixEpoch));

    private static string Term(string app, string key) => $"{{topologyKey: {key}, labelSelector: {{matchLabels: {{app: {app}}}}}}}";
}
