using DotNet.Testcontainers.Configurations;
using Espp.Operator.Tests.Backends;
using k8s;
using Testcontainers.K3s;

[assembly: AssemblyFixture(typeof(SharedClusters))]
[assembly: CollectionBehavior(MaxParallelThreads = 4)]

namespace Espp.Operator.Tests.Backends;

/// <summary>Starts each real back end once, when a scenario first asks for it, and lends it to one scenario at a time.</summary>
public sealed class SharedClusters : IAsyncDisposable
{
    private const string K3sImage = "rancher/k3s:v1.33.4-k3s1";

    private readonly List<IAsyncDisposable> started = [];
    private readonly Dictionary<Backend, (Lazy<Task<RemoteCluster>> Cluster, SemaphoreSlim Turn)> clusters;

    public SharedClusters() =>
        clusters = new()
        {
            [Backend.ControlPlane] = (new(StartControlPlaneAsync), new(1)),
            [Backend.Kind] = (new(() => JoinAsync(KindKubeconfig!)), new(1)),
            [Backend.K3s] = (new(StartK3sAsync), new(1)),
        };

    private static string? KindKubeconfig => Environment.GetEnvironmentVariable("ESPP_KIND_KUBECONFIG");

    public static string? WhyAbsent(Backend backend) =>
        backend switch
        {
            _ when Environment.GetEnvironmentVariable("ESPP_BACKENDS") is { Length: > 0 } chosen
                    && !chosen.Split(',').Contains($"{backend}", StringComparer.OrdinalIgnoreCase) => "ESPP_BACKENDS leaves it out.",
            Backend.ControlPlane when string.IsNullOrEmpty(ControlPlane.Assets) =>
                "KUBEBUILDER_ASSETS does not name a folder with etcd, kube-apiserver and kube-controller-manager.",
            Backend.Kind when string.IsNullOrEmpty(KindKubeconfig) =>
                "ESPP_KIND_KUBECONFIG is not set; `make e2e` creates a kind cluster and sets it.",

            // The scenarios cordon every real node and delete every ServiceClass.
            Backend.Kind
                when !KubernetesClientConfiguration
                    .LoadKubeConfig(KindKubeconfig)
                    .CurrentContext.StartsWith("kind-", StringComparison.Ordinal) =>
                "The current context of ESPP_KIND_KUBECONFIG is not a kind cluster.",
            Backend.K3s when TestcontainersSettings.OS.DockerEndpointAuthConfig is null => "Testcontainers finds no Docker engine.",
            _ => null,
        };

    public static void SkipUnlessPresent(Backend backend)
    {
        var absence = WhyAbsent(backend);
        Assert.SkipWhen(absence is not null, $"{backend}: {absence}");
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var part in started.AsEnumerable().Reverse())
        {
            await part.DisposeAsync();
        }
    }

    /// <summary>Waits until no other scenario uses the cluster. The caller releases the turn.</summary>
    internal async Task<(RemoteCluster Cluster, SemaphoreSlim Turn)> BorrowAsync(Backend backend)
    {
        var (starting, turn) = clusters[backend];
        var cluster = await starting.Value;
        await turn.WaitAsync();
        return (cluster, turn);
    }

    private async Task<RemoteCluster> StartControlPlaneAsync()
    {
        var features = await AlphaFeatures.OfInstalledVersionAsync();
        var plane = Keep(await ControlPlane.StartAsync(features.ApiServerFlags));
        var cluster = await JoinAsync(plane.Kubeconfig);

        // Started after the CRDs exist, or its garbage collector would take 30 s to find them.
        await plane.StartControllersAsync(features.ControllerFlags);
        return cluster;
    }

    private async Task<RemoteCluster> StartK3sAsync()
    {
        var k3s = Keep(new K3sBuilder(K3sImage).WithCommand("--disable=metrics-server").Build());
        await k3s.StartAsync();
        var kubeconfig = Path.GetTempFileName();
        await File.WriteAllTextAsync(kubeconfig, await k3s.GetKubeconfigAsync());
        return await JoinAsync(kubeconfig);
    }

    private async Task<RemoteCluster> JoinAsync(string kubeconfig)
    {
        var cluster = Keep(new RemoteCluster(kubeconfig));
        await cluster.PrepareAsync();
        return cluster;
    }

    private T Keep<T>(T part)
        where T : IAsyncDisposable
    {
        lock (started)
        {
            started.Add(part);
        }

        return part;
    }
}
