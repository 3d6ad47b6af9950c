using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;
using Espp.Simulator.Cluster.Http;
using Espp.Simulator.Cluster.Server;

namespace Espp.Simulator.Cluster;

/// <summary>
/// A Kubernetes cluster in memory: an API server, workload controllers and stand-in kubelets. Its scheduler takes only pods that name it.
/// Requests are served one at a time, and the controllers have reacted to one before the next starts.
/// </summary>
internal sealed class EmbeddedCluster : IDisposable
{
    private readonly WorkQueue work;
    private readonly ApiServer server;
    private readonly Watches watches;
    private readonly Lists lists;
    private ApiRequest? serving;

    /// <param name="seed">Decides UIDs and generated names.</param>
    public EmbeddedCluster(TimeProvider time, KubeletOptions? kubelets = null, int seed = 0)
    {
        work = new(time);
        watches = new(Store, work);
        lists = new(Store, time);
        server = new(Store, new ObjectWriter(Store, time, new Random(seed)), lists, watches, time);
        Api = new(Send);

        Action<StoreChange>[] controllers =
        [
            new Kubelets(Api, work, time, kubelets ?? new()).Observe,
            new DeploymentController(Store, Api, work).Observe,
            new ReplicaSetController(Store, Api, work).Observe,
            new StatefulSetController(Store, Api, work).Observe,
            new JobController(Store, Api, work, time).Observe,
            new QuotaController(Store, Api, work).Observe,
            new ResourceClaimController(Store, Api, work).Observe,
            new PreemptingScheduler(Store, Api, work, time).Observe,
            new DisruptionController(Store, Api, work).Observe,
            new GarbageCollector(Store, Api).Observe,
        ];
        Store.Changed += change =>
        {
            Changed?.Invoke(change, serving!);
            work.Add(() => Array.ForEach(controllers, observe => observe(change)));
        };

        foreach (var name in (string[])["default", "kube-system"])
        {
            Api.Post(ResourceKind.Namespace.Path(), JsonPaths.With("metadata.name", name));
        }

        foreach (var priorityClass in Priorities.SystemClasses)
        {
            Api.Post(ResourceKind.PriorityClass.Path(), priorityClass);
        }
    }

    /// <summary>Raised after every change to an object, with the request that made it. The cluster stands still meanwhile.</summary>
    public event Action<StoreChange, ApiRequest>? Changed;

    /// <summary>Raised after every write request from a client, whether or not it changed anything.</summary>
    public event Action<ApiRequest, ApiReply>? Written;

    public ClusterApi Api { get; }

    /// <summary>The stored objects. Read them only inside <see cref="Changed"/> or <see cref="Read"/>.</summary>
    public ObjectStore Store { get; } = new();

    public void Apply(JsonObject manifest) => Api.Apply(manifest);

    public T Read<T>(Func<ObjectStore, T> read) => work.Run(() => read(Store));

    /// <summary>Connects an HTTP client with no socket. It never calls an inner handler.</summary>
    public DelegatingHandler CreateHandler() => new InProcessHandler(Send);

    /// <summary>Serves the API on a free loopback port, until the result is disposed.</summary>
    public Task<LoopbackServer> ListenAsync() => LoopbackServer.StartAsync(CreateHandler());

    /// <summary>Forgets history, as etcd's compaction does: open watches, older versions and continue tokens all get 410.</summary>
    public void Compact() =>
        work.Run(() =>
        {
            lists.ExpireTokens();
            watches.Expire();
        });

    /// <summary>Delays what the open watches on a kind report, so that their clients act on stale data.</summary>
    public void StallWatches(ResourceKind kind, TimeSpan duration) => work.Run(() => watches.Stall(kind, duration));

    public void Dispose()
    {
        work.Run(watches.CloseAll);
        work.Dispose();
    }

    private ApiReply Send(ApiRequest request) =>
        work.Run(() =>
        {
            serving = request;
            var reply = server.Serve(request);
            if (request is { FromClient: true, IsWrite: true })
            {
                Written?.Invoke(request, reply);
            }

            return reply;
        });
}
