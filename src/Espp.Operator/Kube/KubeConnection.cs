using System.Net;
using System.Security.Cryptography;
using Espp.Operator.Kube.Access;
using k8s;
using k8s.Exceptions;

namespace Espp.Operator.Kube;

internal sealed class ClusterAccessException(string message, Exception? cause = null) : Exception(message, cause);

/// <summary>An authenticated HTTP connection to an API server. Bodies stay JSON, as the library's models are too heavy to cache.</summary>
internal sealed class KubeConnection : IDisposable
{
    private static readonly Credential Anonymous = new();

    private readonly Lock gate = new();
    private readonly ApiEndpoint endpoint;
    private readonly SharedCredential? credentials;
    private readonly Impersonation? impersonation;
    private HttpClient http;
    private string? certificateInUse;

    public KubeConnection(HttpMessageHandler handler)
    {
        endpoint = new(new Uri("http://localhost"));
        http = new(handler, disposeHandler: false) { Timeout = Timeout.InfiniteTimeSpan };
        Namespace = "default";
    }

    private KubeConnection(ApiEndpoint endpoint, SharedCredential credentials, Impersonation? impersonation, string? ns)
    {
        (this.endpoint, this.credentials, this.impersonation) = (endpoint, credentials, impersonation);

        // A credential that never worked is a mistake in the setup, so it is reported at once.
        var first = credentials.GetAsync(CancellationToken.None).GetAwaiter().GetResult();
        http = CreateClient(first.Certificate);
        certificateInUse = first.Certificate?.Pem;
        var user = impersonation?.User ?? ServiceAccountName.SubjectOf(first.Authorization?.Parameter);
        Namespace = ServiceAccountName.NamespaceOf(user) ?? ns ?? "default";
    }

    public static bool IsInCluster => KubernetesClientConfiguration.IsInCluster();

    /// <summary>That of the service account, or else of the kubeconfig's context.</summary>
    public string Namespace { get; }

    /// <param name="kubeconfig">Null follows KUBECONFIG, then the in-cluster account, then ~/.kube/config.</param>
    /// <exception cref="ClusterAccessException">The kubeconfig is missing or unusable, or gives no credential.</exception>
    public static KubeConnection Open(string? kubeconfig, string? context = null, TimeProvider? time = null)
    {
        time ??= TimeProvider.System;
        var paths = kubeconfig ?? Environment.GetEnvironmentVariable("KUBECONFIG");
        try
        {
            if (string.IsNullOrEmpty(paths) && IsInCluster)
            {
                return OpenInCluster(time);
            }

            var usual = Path.Combine(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile), ".kube", "config");
            var config = Kubeconfig.Load(string.IsNullOrEmpty(paths) ? usual : paths, context);
            var endpoint = ApiEndpoint.Read(config.Cluster);
            var user = new UserCredentials(config, time);
            return new(endpoint, new(user.FetchAsync, time), Impersonation.Read(config.User), config.Namespace);
        }
        catch (Exception error) when (error is KubeconfigException or CredentialException)
        {
            throw new ClusterAccessException(error.Message, error);
        }
    }

    /// <summary>A 401 refreshes the credential. If that brings a new one, the request is sent once more.</summary>
    /// <param name="maySend">Asked after the wait for a credential, which may be long.</param>
    /// <exception cref="HttpRequestException">There is no credential, or no answer.</exception>
    public async Task<HttpResponseMessage> SendAsync(
        HttpMethod method,
        string path,
        HttpContent? content,
        Func<bool>? maySend,
        CancellationToken cancellation
    )
    {
        Task<HttpResponseMessage> SendWith(Credential credential)
        {
            if (maySend?.Invoke() == false)
            {
                throw new OperationCanceledException("the lease has run out");
            }

            var request = CreateRequest(method, path, content, credential);
            return ClientFor(credential.Certificate).SendAsync(request, HttpCompletionOption.ResponseHeadersRead, cancellation);
        }

        var used = credentials is null ? Anonymous : await credentials.GetAsync(cancellation);
        var response = await SendWith(used);
        if (response.StatusCode != HttpStatusCode.Unauthorized || credentials is null)
        {
            return response;
        }

        // Frees the connection, also if the refresh fails.
        await response.Content.LoadIntoBufferAsync(cancellation);
        credentials.Reject(used);
        var fresh = await credentials.GetAsync(cancellation);
        if (Equals(fresh.Authorization, used.Authorization) && fresh.Certificate?.Pem == used.Certificate?.Pem)
        {
            return response;
        }

        response.Dispose();
        return await SendWith(fresh);
    }

    public void Dispose()
    {
        credentials?.Dispose();
        http.Dispose();
    }

    private static KubeConnection OpenInCluster(TimeProvider time)
    {
        try
        {
            var config = KubernetesClientConfiguration.InClusterConfig();
            var server = new Uri(config.Host);
            var proxy = ProxyChoice.FromEnvironment(server, Environment.GetEnvironmentVariable);
            var credentials = new SharedCredential(closing => UserCredentials.AskAsync(config.TokenProvider, time, closing), time);
            return new(new(server, config.SslCaCerts, proxy), credentials, null, config.Namespace);
        }
        catch (Exception error) when (error is KubeConfigException or IOException or UnauthorizedAccessException or CryptographicException)
        {
            throw new ClusterAccessException($"the pod's service account cannot be used: {error.Message}", error);
        }
    }

    private HttpRequestMessage CreateRequest(HttpMethod method, string path, HttpContent? content, Credential credential)
    {
        var server = endpoint.Server.GetLeftPart(UriPartial.Path).TrimEnd('/');
        var request = new HttpRequestMessage(method, server + path) { Content = content, Version = HttpVersion.Version20 };
        request.Headers.Accept.Add(new("application/json"));
        request.Headers.UserAgent.Add(new("espp", null));
        request.Headers.Authorization = credential.Authorization;

        // .NET checks the server's certificate against this name.
        request.Headers.Host = endpoint.TlsServerName;
        impersonation?.Apply(request);
        return request;
    }

    /// <summary>A certificate is shown only when connecting, so a new one needs new connections.</summary>
    private HttpClient ClientFor(ClientCertificate? certificate)
    {
        lock (gate)
        {
            if (certificate?.Pem != certificateInUse)
            {
                // The old client is not disposed, which would cut off writes in flight. Its connections close once idle.
                http = CreateClient(certificate);
                certificateInUse = certificate?.Pem;
            }

            return http;
        }
    }

    private HttpClient CreateClient(ClientCertificate? certificate) =>
        new(endpoint.CreateHandler(certificate)) { Timeout = Timeout.InfiniteTimeSpan };
}
