namespace Espp.Cli.Tests.Support;

/// <summary>Manifests for little clusters. A core costs 1 an hour in silver and 3 in gold.</summary>
internal static class Yaml
{
    public const string Ours = "apiVersion: scheduling.espp.dev/v1alpha1";

    public static string Classes => $"{Class("silver", 1, "default: true")}\n---\n{Class("gold", 3)}";

    public static string Class(string name, double price, string more = "") =>
        $$"""{ {{Ours}}, kind: ServiceClass, metadata: {name: {{name}} }, spec: {hourlyPrice: {cpu: {{price}} }, {{more}} } }""";

    public static string Node(string name, int cpu, string labels = "") =>
        $$"""{apiVersion: v1, kind: Node, metadata: {name: {{name}}, labels: { {{labels}} } }, status: {allocatable: {cpu: {{cpu}}, pods: 110} } }""";

    public static string Service(string name, string className, int replicas, int cpu) =>
        $$"""{ {{Ours}}, kind: ElasticService, metadata: {name: {{name}} }, spec: {serviceClassName: {{className}}, components: [{name: main, replicas: {{replicas}}, template: {{Template(name, cpu)}} }]} }""";

    public static string Selecting(string name, string className, int replicas) =>
        $$"""{ {{Ours}}, kind: ElasticService, metadata: {name: {{name}} }, spec: {serviceClassName: {{className}}, components: [{name: main, replicas: {{replicas}}, selector: {matchLabels: {app: {{name}} } } }]} }""";

    /// <summary>A service whose Deployment has a pod running on each of the nodes.</summary>
    public static string Running(string name, string className, int cpu, params string[] nodes) =>
        string.Join("\n---\n", nodes.Select(node => Pod(name, cpu, node)).Prepend(Selecting(name, className, nodes.Length)));

    public static string Pod(string app, int cpu, string? node, string scheduler = "espp") =>
        $$"""
            apiVersion: v1
            kind: Pod
            metadata:
              name: {{app}}-{{node ?? "pending"}}
              labels: {app: {{app}}, pod-template-hash: abc}
              ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: {{app}}-abc, uid: {{app}}, controller: true}]
            spec: {schedulerName: {{scheduler}}, nodeName: {{node
                ?? "null"}}, containers: [{name: main, resources: {requests: {cpu: {{cpu}} } } }]}
            """;

    public static string Workload(string apiVersion, string kind, string name, string spec, int cpu) =>
        $$"""{apiVersion: {{apiVersion}}, kind: {{kind}}, metadata: {name: {{name}} }, spec: { {{spec}}, template: {{Template(name, cpu)}} } }""";

    private static string Template(string app, int cpu) =>
        $$"""{metadata: {labels: {app: {{app}} } }, spec: {schedulerName: espp, containers: [{name: main, resources: {requests: {cpu: {{cpu}} } } }]} }""";
}
