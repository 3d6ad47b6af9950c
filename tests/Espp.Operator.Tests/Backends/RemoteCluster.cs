using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;
using k8s;

namespace Espp.Operator.Tests.Backends;

/// <summary>A real API server, reached through a kubeconfig.</summary>
internal sealed class RemoteCluster : IAsyncDisposable
{
    private readonly Kubernetes client;

    public RemoteCluster(string kubeconfig)
    {
        Kubeconfig = kubeconfig;
        client = new(KubernetesClientConfiguration.BuildConfigFromConfigFile(kubeconfig));
        Api = new(request => Task.Run(() => CallAsync(request)).GetAwaiter().GetResult());
    }

    public string Kubeconfig { get; }

    public ClusterApi Api { get; }

    /// <summary>Sends requests, whatever host they name, to this server with its credentials.</summary>
    public HttpMessageHandler CreateHandler() => new Forwarder(this);

    public bool IsReady()
    {
        try
        {
            return Api.Send(new("GET", "/readyz")).Succeeded
                && Api.Send(new("GET", ResourceKind.Namespace.Path(name: "default"))).Succeeded;
        }
        catch (HttpRequestException)
        {
            return false;
        }
    }

    /// <summary>Installs the CRDs, and cordons the real nodes so that only stand-ins take pods.</summary>
    public async Task PrepareAsync()
    {
        await Definitions.InstallAsync(Api, [.. Schemas.Definitions, Definitions.Metrics]);
        foreach (var node in Api.List(ResourceKind.Node, labelSelector: $"!{Build.StandInLabel}"))
        {
            Api.Patch(ResourceKind.Node.Path(name: node.Text("metadata.name")), JsonPaths.With("spec.unschedulable", true));
        }
    }

    public ValueTask DisposeAsync()
    {
        client.Dispose();
        return ValueTask.CompletedTask;
    }

    private async Task<ApiReply> CallAsync(ApiRequest request)
    {
        var response = await SendAsync(request, CancellationToken.None);
        return response.IsSuccessStatusCode && request.IsWatch
            ? new((int)response.StatusCode, [], await response.Content.ReadAsStreamAsync())
            : new((int)response.StatusCode, await response.Content.ReadAsByteArrayAsync());
    }

    private async Task<HttpResponseMessage> SendAsync(ApiRequest request, CancellationToken cancellation)
    {
        var message = request.ToHttp(client.BaseUri);
        message.Version = System.Net.HttpVersion.Version20;
        await (client.Credentials?.ProcessHttpRequestAsync(message, cancellation) ?? Task.CompletedTask);
        return await client.HttpClient.SendAsync(message, HttpCompletionOption.ResponseHeadersRead, cancellation);
    }

    private sealed class Forwarder(RemoteCluster cluster) : HttpMessageHandler
    {
        protected override async Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken) =>
            await cluster.SendAsync(await ApiRequest.ReadAsync(request, cancellationToken), cancellationToken);
    }
}
