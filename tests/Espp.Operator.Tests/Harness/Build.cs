using System.Text.Json;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;
using YamlDotNet.Serialization;

namespace Espp.Operator.Tests.Harness;

/// <summary>Manifests as a user would write them. They leave out the namespace, which the scenario adds.</summary>
internal static class Build
{
    /// <summary>Marks the nodes that have a stand-in kubelet.</summary>
    public const string StandInLabel = "simulator.espp.dev/stand-in";

    public const string Zone = "topology.kubernetes.io/zone";

    private static readonly IDeserializer YamlReader = new DeserializerBuilder().WithAttemptingUnquotedStringTypeDeserialization().Build();

    public static JsonNode? Yaml(string text) => JsonSerializer.SerializeToNode(YamlReader.Deserialize(text));

    /// <summary>Sets the field at a dotted path to a YAML value.</summary>
    public static JsonObject With(this JsonObject manifest, string path, string yaml) => manifest.Set(path, Yaml(yaml));

    public static JsonObject Labelled(this JsonObject manifest, string key, string value)
    {
        manifest.Ensure("metadata.labels")[key] = value;
        return manifest;
    }

    public static JsonObject Annotated(this JsonObject manifest, string key, string value)
    {
        manifest.Ensure("metadata.annotations")[key] = value;
        return manifest;
    }

    public static JsonObject Manifest(ResourceKind kind, string name) =>
        new JsonObject { ["apiVersion"] = kind.ApiVersion, ["kind"] = kind.Kind }.Set("metadata.name", name);

    /// <summary>A ready node with ample memory.</summary>
    public static JsonObject Node(string name, double cpu) =>
        Manifest(ResourceKind.Node, name)
            .Labelled("kubernetes.io/hostname", name)
            .Labelled(StandInLabel, "true")
            .Set("status.conditions", new JsonArray(new JsonObject { ["type"] = "Ready", ["status"] = "True" }))
            .Offering("cpu", $"{cpu}")
            .Offering("memory", "256Gi")
            .Offering("pods", "110");

    /// <summary>Nodes named node-1, node-2 and so on.</summary>
    public static JsonObject[] Nodes(int count, double cpu) =>
        [.. Enumerable.Range(1, count).Select(number => Node($"node-{number}", cpu))];

    public static JsonObject Offering(this JsonObject node, string resource, string quantity)
    {
        node.Ensure("status.capacity")[resource] = quantity;
        node.Ensure("status.allocatable")[resource] = quantity;
        return node;
    }

    public static JsonObject Class(string name, double pricePerCore) =>
        Manifest(ResourceKind.ServiceClass, name).Set("spec.hourlyPrice.cpu", $"{pricePerCore}");

    /// <summary>silver, gold and platinum at 1, 2 and 4 a core, without an SLO.</summary>
    public static JsonObject[] Tiers() => [Class("silver", 1), Class("gold", 2), Class("platinum", 4)];

    /// <summary>A pod template for this scheduler.</summary>
    public static JsonObject Template(double cpu) =>
        JsonPaths
            .With("spec.schedulerName", "espp")
            .Set(
                "spec.containers",
                new JsonArray(new JsonObject { ["name"] = "main", ["image"] = "pause" }.Set("resources.requests.cpu", $"{cpu}"))
            );

    public static JsonObject OnlyOn(this JsonObject template, string node) =>
        template.With("spec.nodeSelector", $"{{kubernetes.io/hostname: {node}}}");

    /// <summary>Its pods use a grace period of 15 minutes, unless the scenario calls <see cref="TestCluster.FinishStopping"/>.</summary>
    public static JsonObject SlowToStop(this JsonObject template) =>
        template.Set("spec.terminationGracePeriodSeconds", 900).Annotated(Kubelets.StopSecondsAnnotation, Kubelets.WholeGracePeriod);

    /// <summary>Makes an object that the cluster has stored the controller of this one.</summary>
    public static JsonObject OwnedBy(this JsonObject manifest, JsonObject owner)
    {
        var reference = JsonPaths
            .With("apiVersion", owner["apiVersion"])
            .Set("kind", owner["kind"])
            .Set("name", owner.At("metadata.name"))
            .Set("uid", owner.At("metadata.uid"))
            .Set("controller", true);
        return manifest.Set("metadata.ownerReferences", new JsonArray(reference));
    }

    public static JsonObject Component(string name, int replicas, JsonObject template) =>
        new()
        {
            ["name"] = name,
            ["replicas"] = replicas,
            ["template"] = template.Copy(),
        };

    /// <summary>A component of the pods labelled <c>app</c>.</summary>
    public static JsonObject Selecting(string app, int replicas) =>
        new JsonObject { ["name"] = app, ["replicas"] = replicas }.Set("selector.matchLabels.app", app);

    public static JsonObject Service(string name, string? serviceClass, params JsonObject[] components) =>
        Manifest(ResourceKind.ElasticService, name)
            .Set("spec.serviceClassName", serviceClass)
            .Set("spec.components", new JsonArray(components));

    /// <summary>A service of one component, <c>main</c>, whose pods are labelled <c>app</c> with its name.</summary>
    public static JsonObject Service(string name, string? serviceClass, int replicas, JsonObject template) =>
        Service(name, serviceClass, Component("main", replicas, template.Copy().Labelled("app", name)));

    public static JsonObject Service(string name, string? serviceClass, int replicas, double cpu) =>
        Service(name, serviceClass, replicas, Template(cpu));

    public static JsonObject Pod(string name, JsonObject template) =>
        Manifest(ResourceKind.Pod, name).Set("metadata", template["metadata"]).Set("metadata.name", name).Set("spec", template["spec"]);

    /// <summary>A pod that another scheduler has placed.</summary>
    public static JsonObject ForeignPod(string name, string on, double cpu) =>
        Pod(name, Template(cpu).Labelled("app", name)).Set("spec.schedulerName", "default-scheduler").Set("spec.nodeName", on);

    public static JsonObject Deployment(string app, int replicas, JsonObject template) =>
        Replicated(ResourceKind.Deployment, app, replicas, template);

    /// <summary>A Deployment, and the service that selects its pods.</summary>
    public static JsonObject[] Adopted(string app, string serviceClass, int replicas, JsonObject template) =>
        [Service(app, serviceClass, Selecting(app, replicas)), Deployment(app, replicas, template)];

    public static JsonObject StatefulSet(string app, int replicas, JsonObject template) =>
        Replicated(ResourceKind.StatefulSet, app, replicas, template)
            .Set("spec.serviceName", app)
            .Set("spec.podManagementPolicy", "Parallel");

    public static JsonObject Job(string app, int parallelism, JsonObject template) =>
        Manifest(ResourceKind.Job, app)
            .Set("spec.parallelism", parallelism)
            .Set("spec.completions", parallelism)
            .Set("spec.template", template.Copy().Labelled("app", app).Set("spec.restartPolicy", "Never"));

    public static JsonObject Budget(string app, int minAvailable) =>
        Manifest(ResourceKind.DisruptionBudget, app).Set("spec.minAvailable", minAvailable).Set("spec.selector.matchLabels.app", app);

    private static JsonObject Replicated(ResourceKind kind, string app, int replicas, JsonObject template) =>
        Manifest(kind, app)
            .Set("spec.replicas", replicas)
            .Set("spec.selector.matchLabels.app", app)
            .Set("spec.template", template.Copy().Labelled("app", app));
}
