using System.Collections.Concurrent;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Simulator.Cluster;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;

namespace Espp.Operator.Tests.Harness;

/// <summary>An empty cluster with our CRDs and a namespace of its own, on any back end. Disposing it leaves the back end empty again.</summary>
internal sealed class TestCluster : IAsyncDisposable
{
    /// <summary>Only real servers have these. A scenario gives its own the stand-in label, so that it is cleaned up.</summary>
    public static readonly ResourceKind RuntimeClass = new("node.k8s.io/v1", "RuntimeClass", "runtimeclasses", Namespaced: false);

    private static readonly KubeletOptions QuickKubelets = new(StopDelay: TimeSpan.FromMilliseconds(200));

    private readonly Stack<Func<ValueTask>> cleanUp = new();
    private readonly ConcurrentQueue<StoreChange> podHistory = new();
    private readonly ConcurrentDictionary<string, ResourceKind> appliedKinds = new();
    private readonly List<string> namespaces = [];

    private TestCluster(ClusterApi api, string kubeconfig, Func<HttpMessageHandler> createHandler) =>
        (Api, Kubeconfig, CreateHandler) = (api, kubeconfig, createHandler);

    public ClusterApi Api { get; }

    /// <summary>The path of an administrator's kubeconfig.</summary>
    public string Kubeconfig { get; }

    public Func<HttpMessageHandler> CreateHandler { get; }

    /// <summary>For what only the embedded back end can do on cue.</summary>
    public EmbeddedCluster Embedded { get; private init; } = null!;

    public string Namespace => namespaces[0];

    /// <summary>Every change to a pod since the scenario began.</summary>
    public IReadOnlyCollection<StoreChange> PodHistory => podHistory;

    public static async Task<TestCluster> StartAsync(Backend backend)
    {
        SharedClusters.SkipUnlessPresent(backend);
        var cluster = backend == Backend.Embedded ? await StartEmbeddedAsync() : await BorrowAsync(backend);
        cluster.AddNamespace();
        cluster.Keep(new Follower(cluster.Api, ResourceKind.Pod, cluster.podHistory.Enqueue, ns: cluster.Namespace));
        return cluster;
    }

    /// <summary>Disposes the part before the cluster is emptied.</summary>
    public T Keep<T>(T part)
        where T : IAsyncDisposable
    {
        cleanUp.Push(part.DisposeAsync);
        return part;
    }

    public string AddNamespace()
    {
        var name = $"scenario-{Guid.NewGuid():N}"[..17];
        namespaces.Add(name);
        Api.Apply(Manifest(ResourceKind.Namespace, name));

        // A full cluster admits no pod until its service account exists.
        Api.Apply(Manifest(new("v1", "ServiceAccount", "serviceaccounts"), "default").Set("metadata.namespace", name));
        return name;
    }

    /// <summary>Creates or replaces the objects, in the scenario's namespace unless they name another.</summary>
    public void Apply(params IEnumerable<JsonObject> manifests)
    {
        foreach (var manifest in manifests)
        {
            var kind = Api.KindOf(manifest);
            appliedKinds[kind.Collection] = kind;
            Api.Apply(manifest.Copy().Set("metadata.namespace", kind.Namespaced ? manifest.Text("metadata.namespace") ?? Namespace : null));
        }
    }

    public JsonObject? Find(ResourceKind kind, string name) => Api.Find(kind.Path(Namespace, name));

    public IReadOnlyList<JsonObject> List(ResourceKind kind) => Api.List(kind, Namespace);

    /// <summary>Sends a merge patch, written in YAML, to an object or to a subresource such as <c>name/status</c>.</summary>
    public void Patch(ResourceKind kind, string name, string yaml) => Api.Patch(kind.Path(Namespace, name), Yaml(yaml)!);

    /// <summary>Changes one field, at a dotted path that may hold list indexes.</summary>
    public void Edit(ResourceKind kind, string name, string path, JsonNode value) =>
        Api.Patch(
            kind.Path(Namespace, name),
            new JsonArray(
                new JsonObject
                {
                    ["op"] = "add",
                    ["path"] = $"/{path.Replace('.', '/')}",
                    ["value"] = value,
                }
            ),
            ApiRequest.JsonPatch
        );

    public void Delete(ResourceKind kind, string name) => Api.Delete(kind.Path(Namespace, name));

    /// <summary>Evicts as <c>kubectl drain</c> does.</summary>
    public ApiReply Evict(string pod) =>
        Api.Send(
            new(
                "POST",
                $"{ResourceKind.Pod.Path(Namespace, pod)}/eviction",
                Manifest(new("policy/v1", "Eviction", "evictions"), pod).ToUtf8()
            )
        );

    /// <summary>Scales a Deployment as a HorizontalPodAutoscaler does.</summary>
    public void Scale(string deployment, int replicas) =>
        Patch(ResourceKind.Deployment, $"{deployment}/scale", $"spec: {{replicas: {replicas}}}");

    /// <summary>Reports, as its kubelet would, that a pod's container has exited.</summary>
    public void Exit(StoredObject pod, int code)
    {
        var state = $"{{terminated: {{exitCode: {code}, finishedAt: '{DateTimeOffset.UtcNow.ToTimestamp()}'}}}}";
        var container = $"{{name: main, image: pause, imageID: '', ready: false, restartCount: 0, state: {state}}}";
        var phase = code == 0 ? "Succeeded" : "Failed";
        Patch(ResourceKind.Pod, $"{pod.Name}/status", $"status: {{phase: {phase}, containerStatuses: [{container}]}}");
    }

    /// <summary>Ends a pod that is using its grace period.</summary>
    public void FinishStopping(StoredObject pod) => Api.Delete(pod.Path, graceSeconds: 0);

    /// <summary>Makes a node's kubelet <see cref="Kubelets.Dead"/> or <see cref="Kubelets.Rejecting"/>, or healthy again with null.</summary>
    public void SetKubelet(string node, string? behaviour) =>
        Patch(ResourceKind.Node, node, $"metadata: {{annotations: {{{Kubelets.BehaviourAnnotation}: {behaviour ?? "null"}}}}}");

    /// <summary>The pods labelled <c>app</c>, or all of them, that have neither ended nor begun to terminate.</summary>
    public List<StoredObject> Pods(string? app = null) =>
        [
            .. Api.List(ResourceKind.Pod, Namespace, app is null ? "" : $"app={app}")
                .Select(pod => new StoredObject(ResourceKind.Pod, pod))
                .Where(pod => pod.IsActive),
        ];

    /// <summary>The node of each bound pod, in order of name.</summary>
    public List<string> NodesOf(string app) =>
        [.. Pods(app).Where(pod => pod.IsBound).Select(pod => pod.NodeName).Order(StringComparer.Ordinal)];

    /// <summary><see cref="PodHistory"/> comes from a watch, which may lag.</summary>
    public void AssertPodHistoryIsCurrent()
    {
        var stored = List(ResourceKind.Pod).Select(pod => new StoredObject(ResourceKind.Pod, pod).Version).Order().ToList();
        var followed = podHistory.GroupBy(change => change.Latest.Uid).Select(changes => changes.Last().After).OfType<StoredObject>();
        Assert.Equal(stored, followed.Select(pod => pod.Version).Order());
    }

    public async ValueTask DisposeAsync()
    {
        List<Exception> failures = [];
        while (cleanUp.TryPop(out var step))
        {
            try
            {
                await step();
            }
            catch (Exception failure)
            {
                // The remaining steps must run, or the next scenario would never get its turn.
                failures.Add(failure);
            }
        }

        Assert.Empty(failures);
    }

    private static async Task<TestCluster> StartEmbeddedAsync()
    {
        var embedded = new EmbeddedCluster(TimeProvider.System, QuickKubelets);
        await Definitions.InstallAsync(embedded.Api, [.. Schemas.Definitions]);
        var server = await embedded.ListenAsync();
        var cluster = new TestCluster(embedded.Api, server.Kubeconfig, embedded.CreateHandler) { Embedded = embedded };
        cluster.cleanUp.Push(async () =>
        {
            await server.DisposeAsync();
            embedded.Dispose();
        });
        return cluster;
    }

    private static async Task<TestCluster> BorrowAsync(Backend backend)
    {
        var (remote, turn) = await (await TestContext.Current.GetFixture<SharedClusters>())!.BorrowAsync(backend);
        var cluster = new TestCluster(remote.Api, remote.Kubeconfig, remote.CreateHandler);
        cluster.cleanUp.Push(() =>
        {
            turn.Release();
            return ValueTask.CompletedTask;
        });
        cluster.cleanUp.Push(cluster.EmptyAsync);
        cluster.Keep(new RemoteKubelets(remote.Api, QuickKubelets));
        return cluster;
    }

    private async ValueTask EmptyAsync()
    {
        // A terminating namespace admits no new pod, so no controller can undo what follows.
        namespaces.ForEach(name => Api.Delete(ResourceKind.Namespace.Path(name: name)));
        foreach (var kind in appliedKinds.Values.Where(kind => kind.Namespaced))
        {
            namespaces.ForEach(name => Api.Delete(kind.Path(name), graceSeconds: 0));
        }

        Api.Delete(ResourceKind.ServiceClass.Path());
        Api.Delete(ResourceKind.ServiceQueue.Path());
        Api.Delete($"{ResourceKind.ResourceSlice.Path()}?labelSelector={StandInLabel}");
        Api.Delete($"{ResourceKind.DeviceClass.Path()}?labelSelector={StandInLabel}");
        Api.Delete(ResourceKind.PlacementPlan.Path());
        Api.Delete($"{ResourceKind.Node.Path()}?labelSelector={StandInLabel}");
        Api.Delete($"{RuntimeClass.Path()}?labelSelector={StandInLabel}");
        await Eventually(() =>
        {
            namespaces.ForEach(name => Api.Delete(ResourceKind.Pod.Path(name), graceSeconds: 0));
            Assert.Empty(namespaces.SelectMany(name => Api.List(ResourceKind.Pod, name)));
        });
    }
}
