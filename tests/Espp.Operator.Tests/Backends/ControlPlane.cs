using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Http;

namespace Espp.Operator.Tests.Backends;

/// <summary>A throw-away etcd and kube-apiserver on loopback, from the binaries in <c>KUBEBUILDER_ASSETS</c>.</summary>
internal sealed class ControlPlane : IAsyncDisposable
{
    private static readonly TimeSpan StartLimit = TimeSpan.FromMinutes(2);

    private readonly TemporaryFolder folder = new();
    private readonly Stack<ChildProcess> processes = new();
    private readonly string adminToken = RandomNumberGenerator.GetHexString(32);

    private ControlPlane() => Kubeconfig = WriteKubeconfig("admin", adminToken);

    public static string? Assets => Environment.GetEnvironmentVariable("KUBEBUILDER_ASSETS");

    public Uri Url { get; } = new($"https://127.0.0.1:{FreePort()}");

    /// <summary>The path of an administrator's kubeconfig.</summary>
    public string Kubeconfig { get; }

    public static int FreePort()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        return ((IPEndPoint)listener.LocalEndpoint).Port;
    }

    public static async Task<ControlPlane> StartAsync(params string[] apiServerFlags)
    {
        var plane = new ControlPlane();
        try
        {
            await plane.BootAsync(apiServerFlags);
            return plane;
        }
        catch
        {
            await plane.DisposeAsync();
            throw;
        }
    }

    public string WriteKubeconfig(string user, string token) => folder.Write($"{user}.kubeconfig", KubeconfigFile.For(Url, token));

    /// <summary>Starts the workload controllers, and no node controller: stand-in nodes send no heartbeats.</summary>
    public async Task StartControllersAsync(params string[] flags)
    {
        var manager = Run(
            "kube-controller-manager",
            [
                $"--kubeconfig={Kubeconfig}",
                "--controllers=deployment,replicaset,statefulset,daemonset,job,disruption,garbagecollector,resourcequota",
                "--leader-elect=false",
                "--secure-port=0",
                "--kube-api-qps=500",
                "--kube-api-burst=500",
                .. flags,
            ]
        );
        await Waiting.Eventually(
            () => Assert.Contains("Proceeding to collect garbage", manager.Output, StringComparison.Ordinal),
            StartLimit
        );
    }

    public async ValueTask DisposeAsync()
    {
        while (processes.TryPop(out var process))
        {
            await process.DisposeAsync();
        }

        await folder.DisposeAsync();
    }

    private async Task BootAsync(string[] apiServerFlags)
    {
        var etcd = $"http://127.0.0.1:{FreePort()}";
        Run(
            "etcd",
            $"--data-dir={folder.Path}/etcd",
            $"--listen-client-urls={etcd}",
            $"--advertise-client-urls={etcd}",
            "--listen-peer-urls=http://127.0.0.1:0",
            "--unsafe-no-fsync"
        );

        using var rsa = RSA.Create();
        var key = folder.Write("service-accounts.key", rsa.ExportRSAPrivateKeyPem());
        var server = Run(
            "kube-apiserver",
            [
                $"--bind-address={Url.Host}",
                $"--advertise-address={Url.Host}",
                $"--secure-port={Url.Port}",
                $"--cert-dir={folder.Path}",
                $"--etcd-servers={etcd}",
                $"--token-auth-file={folder.Write("tokens.csv", $"{adminToken},admin,1,system:masters")}",
                "--authorization-mode=RBAC",
                $"--service-account-issuer={Url}",
                $"--service-account-key-file={key}",
                $"--service-account-signing-key-file={key}",
                "--endpoint-reconciler-type=none",
                "--disable-admission-plugins=ServiceAccount,TaintNodesByCondition",
                .. apiServerFlags,
            ]
        );

        await using var cluster = new RemoteCluster(Kubeconfig);
        await Waiting.Eventually(() => Assert.True(cluster.IsReady(), server.Output), StartLimit);
    }

    private ChildProcess Run(string program, params string[] arguments)
    {
        processes.Push(new(Path.Combine(Assets!, program), arguments));
        return processes.Peek();
    }
}
