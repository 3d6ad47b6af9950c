using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;
using Espp.Operator.Kube;
using Espp.Simulator.Cluster.Http;

namespace Espp.Benchmarks.Races;

/// <summary>A throw-away etcd and API server on loopback, from the binaries in <c>KUBEBUILDER_ASSETS</c>. Nodes have no kubelet.</summary>
internal sealed class RaceCluster : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("espp-race-");
    private readonly Stack<Process> processes = new();
    private readonly string token = RandomNumberGenerator.GetHexString(32);
    private readonly int port = FreePort();
    private readonly KubeConnection connection;

    public RaceCluster()
    {
        Kubeconfig = Write("kubeconfig", KubeconfigFile.For(new($"https://127.0.0.1:{port}"), token));
        connection = KubeConnection.Open(Kubeconfig);
        Api = new(connection, TimeProvider.System);
    }

    public string Kubeconfig { get; }

    public KubeApi Api { get; }

    public static string Asset(string name) => Path.Combine(Environment.GetEnvironmentVariable("KUBEBUILDER_ASSETS") ?? "", name);

    public async Task StartAsync(IEnumerable<string> apiServerFlags)
    {
        var etcd = $"http://127.0.0.1:{FreePort()}";
        Run(
            Asset("etcd"),
            $"--data-dir={folder.FullName}/etcd",
            $"--listen-client-urls={etcd}",
            $"--advertise-client-urls={etcd}",
            "--listen-peer-urls=http://127.0.0.1:0"
        );
        using var rsa = RSA.Create();
        var key = Write("accounts.key", rsa.ExportRSAPrivateKeyPem());
        Run(
            Asset("kube-apiserver"),
            [
                .. apiServerFlags,
                $"--etcd-servers={etcd}",
                $"--secure-port={port}",
                "--bind-address=127.0.0.1",
                "--advertise-address=127.0.0.1",
                "--endpoint-reconciler-type=none",
                $"--cert-dir={folder.FullName}",
                $"--token-auth-file={Write("tokens.csv", $"{token},admin,1,system:masters")}",
                "--authorization-mode=RBAC",
                "--service-account-issuer=https://127.0.0.1",
                $"--service-account-key-file={key}",
                $"--service-account-signing-key-file={key}",
                "--disable-admission-plugins=ServiceAccount,TaintNodesByCondition",
            ]
        );
        await UntilServedAsync("/readyz");
        await UntilServedAsync("/api/v1/namespaces/default");
    }

    public async Task UntilServedAsync(string path)
    {
        var waited = Stopwatch.StartNew();
        var reply = await Api.GetAsync(path, default);
        while (!reply.IsSuccess)
        {
            if (waited.Elapsed > TimeSpan.FromMinutes(2))
            {
                throw new TimeoutException($"{path}: {reply.Error}");
            }

            await Task.Delay(200);
            reply = await Api.GetAsync(path, default);
        }
    }

    public async Task CreateAsync(Creation creation)
    {
        var reply = await Api.PostAsync(creation.Path, creation.Body, default);
        if (!reply.IsSuccess)
        {
            throw new InvalidOperationException($"{creation.Path}: {reply.Error}");
        }
    }

    public Task CreateAllAsync(IEnumerable<Creation> creations) =>
        Parallel.ForEachAsync(creations, new ParallelOptions { MaxDegreeOfParallelism = 8 }, async (each, _) => await CreateAsync(each));

    /// <summary>Its output is read and dropped, since a full pipe would stop it.</summary>
    public Process Run(string program, params IEnumerable<string> arguments)
    {
        var process = Process.Start(
            new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true }
        )!;
        process.BeginOutputReadLine();
        process.BeginErrorReadLine();
        processes.Push(process);
        return process;
    }

    public string Write(string name, string text)
    {
        var path = Path.Combine(folder.FullName, name);
        File.WriteAllText(path, text);
        return path;
    }

    public void Dispose()
    {
        foreach (var process in processes)
        {
            process.Kill();
            process.WaitForExit();
            process.Dispose();
        }

        connection.Dispose();
        folder.Delete(recursive: true);
    }

    private static int FreePort()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        return ((IPEndPoint)listener.LocalEndpoint).Port;
    }
}
