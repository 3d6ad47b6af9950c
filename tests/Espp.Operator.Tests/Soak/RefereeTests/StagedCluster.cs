using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Operator.Tests.Soak.Rules;
using Espp.Simulator.Cluster;
using Espp.Simulator.Cluster.Api;
using Microsoft.Extensions.Time.Testing;

namespace Espp.Operator.Tests.Soak.RefereeTests;

/// <summary>A cluster with a referee and the nodes a, b, c and d of 4 cores. The test plays the operator.</summary>
public abstract class StagedCluster : IDisposable
{
    private readonly FakeTimeProvider time = new(new(2030, 1, 7, 0, 0, 0, TimeSpan.Zero));
    private readonly Dictionary<string, Tenant> tenants = [];
    private readonly List<Violation> violations = [];
    private readonly EmbeddedCluster cluster;
    private int named;

    protected StagedCluster()
    {
        cluster = new(time, new(StopDelay: TimeSpan.FromSeconds(2)));
        Referee = new(cluster, tenants, time);
        Referee.Violated += violations.Add;
        Array.ForEach([.. Schemas.Definitions], cluster.Apply);
        cluster.Apply(TenantManifests.PoliteClass);
        Array.ForEach(["a", "b", "c", "d"], name => cluster.Apply(Node(name, cpu: 4)));
    }

    internal Referee Referee { get; }

    internal DateTimeOffset Now => time.GetUtcNow();

    /// <summary>For what others than the operator do.</summary>
    internal ClusterApi Api => cluster.Api;

    public void Dispose()
    {
        GC.SuppressFinalize(this);
        cluster.Dispose();
    }

    internal static JsonObject Binding(StoredObject pod, string node) => ActionOn(pod, "Bind", node).Set("uid", pod.Uid);

    internal static JsonObject Eviction(StoredObject pod) => ActionOn(pod, "Evict", pod.NodeName).Set("uid", pod.Uid);

    /// <summary>The bind of a move.</summary>
    internal static JsonObject Replacement(StoredObject pod, string node) =>
        ActionOn(pod, "Bind", node).Set("replaces", pod.Uid).Set("requests", pod.ToJson().At("spec.containers.0.resources.requests"));

    /// <summary>The rule was broken, and no other.</summary>
    internal void AssertBroken(Rule rule) => Assert.Equal([rule], violations.Select(violation => violation.Rule).Distinct());

    internal void AssertLegal() => Assert.Empty(violations);

    internal void Pass(TimeSpan span) => time.Advance(span);

    /// <summary>Lets so much time pass that the operator must know of every change so far.</summary>
    internal void PassDoubt() => Pass(Observations.Doubt + TimeSpan.FromSeconds(1));

    internal Tenant Add(Tenant tenant)
    {
        tenants[tenant.Name] = tenant;
        cluster.Apply(tenant.ToService());
        return tenant;
    }

    /// <summary>Applies the tenant's workload, which creates its pods.</summary>
    /// <returns>Those that are pending.</returns>
    internal StoredObject[] Deploy(Tenant tenant)
    {
        tenant.ToWorkload().ToList().ForEach(cluster.Apply);
        return [.. cluster.Read(_ => Referee.Seen.Active(tenant)).Where(pod => !pod.IsBound)];
    }

    /// <summary>Adds a tenant with a workload, and binds a pod of it to each node.</summary>
    internal StoredObject[] Start(Tenant tenant, params string[] nodes) => [.. Deploy(Add(tenant)).Zip(nodes, Bind)];

    /// <summary>The pod of a valuable set that needs a whole node.</summary>
    internal StoredObject Launch() => Pending(Add($"launch-{++named}", replicas: 1, cpu: 4, "platinum"));

    /// <summary>Writes a plan that evicts the pods, and gives the first one's node to a valuable set.</summary>
    internal string PlanToEvict(string purpose, params StoredObject[] victims) =>
        WritePlan(purpose, [.. victims.Select(Eviction), Binding(Launch(), victims[0].NodeName)]);

    internal Tenant Add(string name, int replicas, int cpu, string serviceClass = "silver") =>
        Add(new(name, replicas, Now) { Cpu = cpu, Class = serviceClass });

    internal void Resize(Tenant tenant, int replicas)
    {
        tenant.Resize(replicas, Now);
        cluster.Apply(tenant.ToService());
    }

    internal StoredObject Create(JsonObject pod)
    {
        cluster.Apply(pod);
        return Read(pod.Text("metadata.name")!);
    }

    internal StoredObject Pending(Tenant tenant) => Create(Pod($"{tenant}-{++named}", tenant.MainTemplate()));

    internal StoredObject Foreign(string node, int cpu) =>
        Create(ForeignPod($"foreign-{++named}", node, cpu).Labelled("app", World.Foreign));

    internal void Cordon(params string[] nodes) =>
        Array.ForEach(nodes, node => Api.Patch(ResourceKind.Node.Path(name: node), JsonPaths.With("spec.unschedulable", true)));

    /// <summary>Binds a new pod to each node.</summary>
    internal StoredObject[] Run(Tenant tenant, params string[] nodes) => Array.ConvertAll(nodes, node => Bind(Pending(tenant), node));

    internal StoredObject Bind(StoredObject pod, string node)
    {
        Send("POST", $"{pod.Path}/binding", JsonPaths.With("metadata.name", pod.Name).Set("target.name", node));
        return Read(pod.Name);
    }

    internal void Evict(StoredObject pod, bool withUid = true)
    {
        var eviction = JsonPaths.With("metadata.name", pod.Name).Set("deleteOptions.preconditions.uid", withUid ? pod.Uid : null);
        Send("POST", $"{pod.Path}/eviction", eviction);
    }

    internal void Delete(StoredObject pod) => Send("DELETE", pod.Path, JsonPaths.With("preconditions.uid", pod.Uid));

    /// <returns>The plan's name.</returns>
    internal string WritePlan(string purpose, params JsonObject[] actions)
    {
        var name = $"plan-{++named}";
        var plan = Manifest(ResourceKind.PlacementPlan, name).Set("spec.purpose", purpose).Set("spec.actions", new JsonArray(actions));
        Send("POST", ResourceKind.PlacementPlan.Path(), plan);
        return name;
    }

    internal void WritePlanStatus(string plan, string yaml) => WriteStatus(ResourceKind.PlacementPlan.Path(name: plan), yaml);

    internal void WriteStatus(Tenant tenant, string yaml) =>
        WriteStatus(ResourceKind.ElasticService.Path(World.Namespace, tenant.Name), yaml);

    internal void Send(string method, string path, JsonObject body, string contentType = "application/json")
    {
        var reply = Api.Send(new(method, path, body.ToUtf8(), contentType, FromClient: true));
        Assert.True(reply.Succeeded, $"{method} {path}: {reply.Code}");
    }

    private static JsonObject ActionOn(StoredObject pod, string type, string node) =>
        new()
        {
            ["type"] = type,
            ["set"] = $"ElasticService/{pod.Namespace}/{pod.Labels["app"]}",
            ["component"] = "main",
            ["node"] = node,
        };

    private void WriteStatus(string path, string yaml) =>
        Send("PATCH", $"{path}/status", JsonPaths.With("status", Yaml(yaml)), ApiRequest.MergePatch);

    private StoredObject Read(string pod) => cluster.Read(store => store.Get(ResourceKind.Pod, World.Namespace, pod));
}
