using System.Buffers.Text;
using System.Text.Json;
using k8s;
using k8s.Exceptions;

namespace Espp.Operator.Kube;

internal sealed class ClusterAccessException(string message, Exception? cause = null) : Exception(message, cause);

/// <summary>An authenticated HTTP connection to an API server. KubernetesClient finds the credentials; bodies stay JSON, as its models are too heavy to cache.</summary>
internal sealed class KubeConnection : IDisposable
{
    private readonly Kubernetes? client;
    private readonly HttpClient http;
    private readonly string server;
    private readonly string? tlsServerName;

    public KubeConnection(HttpMessageHandler handler) =>
        (http, server, Namespace) = (
            new(handler, disposeHandler: false) { Timeout = Timeout.InfiniteTimeSpan },
            "http://localhost",
            "default"
        );

    private KubeConnection(KubernetesClientConfiguration config)
    {
        // A dead connection would otherwise keep every watch on it silent for minutes.
        config.FirstMessageHandlerSetup = handler =>
            (handler.KeepAlivePingDelay, handler.KeepAlivePingTimeout, handler.EnableMultipleHttp2Connections) = (
                TimeSpan.FromSeconds(20),
                TimeSpan.FromSeconds(15),
                true
            );
        client = new(config);
        (http, server, tlsServerName) = (client.HttpClient, config.Host.TrimEnd('/'), config.TlsServerName);
        http.Timeout = Timeout.InfiniteTimeSpan;
        Namespace = AccountNamespace(config.AccessToken) ?? config.Namespace ?? "default";
    }

    public static bool IsInCluster => KubernetesClientConfiguration.IsInCluster();

    /// <summary>That of the service account, or else of the kubeconfig's context.</summary>
    public string Namespace { get; }

    /// <param name="kubeconfig">Null follows KUBECONFIG, then the in-cluster account, then ~/.kube/config.</param>
    /// <exception cref="ClusterAccessException">The kubeconfig is missing or unreadable.</exception>
    public static KubeConnection Open(string? kubeconfig, string? context = null)
    {
        var paths = kubeconfig ?? Environment.GetEnvironmentVariable("KUBECONFIG");
        if (string.IsNullOrEmpty(paths) && IsInCluster)
        {
            return new(KubernetesClientConfiguration.InClusterConfig());
        }

        paths = string.IsNullOrEmpty(paths)
            ? Path.Combine(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile), ".kube", "config")
            : paths;
        var files = paths.Split(Path.PathSeparator).Where(File.Exists).ToList();
        try
        {
            return files switch
            {
                [] => throw new ClusterAccessException($"no kubeconfig at {paths}: set KUBECONFIG, or pass --kubeconfig"),
                [var only] => new(KubernetesClientConfiguration.BuildConfigFromConfigFile(only, context)),
                _ => new(KubernetesClientConfiguration.BuildConfigFromConfigObject(Merge(files), context)),
            };
        }
        catch (Exception error)
            when (error
                    is KubeConfigException
                        or YamlDotNet.Core.YamlException
                        or IOException
                        or FormatException
                        or UnauthorizedAccessException
                        or NullReferenceException
                        or System.Security.Cryptography.CryptographicException
            )
        {
            throw new ClusterAccessException($"{paths}: not a usable kubeconfig: {error.Message}", error);
        }
    }

    public async Task<HttpResponseMessage> SendAsync(HttpMethod method, string path, HttpContent? content, CancellationToken cancellation)
    {
        using var request = new HttpRequestMessage(method, server + path) { Content = content, Version = new(2, 0) };
        request.Headers.Accept.Add(new("application/json"));
        request.Headers.UserAgent.Add(new("espp", null));
        request.Headers.Host = string.IsNullOrEmpty(tlsServerName) ? null : tlsServerName;
        if (client?.Credentials is { } credentials)
        {
            await credentials.ProcessHttpRequestAsync(request, cancellation);
        }

        return await http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, cancellation);
    }

    public void Dispose() => ((IDisposable?)client ?? http).Dispose();

    /// <summary>As kubectl merges a list of files: the first to name something wins.</summary>
    private static k8s.KubeConfigModels.K8SConfiguration Merge(List<string> files)
    {
        var parts = files.ConvertAll(file => KubernetesClientConfiguration.LoadKubeConfig(file));
        var merged = parts[0];
        merged.CurrentContext = parts.Select(part => part.CurrentContext).FirstOrDefault(name => !string.IsNullOrEmpty(name));
        merged.Contexts = [.. parts.SelectMany(part => part.Contexts ?? []).DistinctBy(entry => entry.Name)];
        merged.Clusters = [.. parts.SelectMany(part => part.Clusters ?? []).DistinctBy(entry => entry.Name)];
        merged.Users = [.. parts.SelectMany(part => part.Users ?? []).DistinctBy(entry => entry.Name)];
        return merged;
    }

    /// <summary>A service account's token names its namespace, which is where the chart grants the lease.</summary>
    private static string? AccountNamespace(string? token)
    {
        if (token?.Split('.') is not [_, var payload, _] || !Base64Url.IsValid(payload))
        {
            return null;
        }

        try
        {
            using var claims = JsonDocument.Parse(Base64Url.DecodeFromChars(payload));
            return
                claims.RootElement.TryGetProperty("sub", out var subject)
                && subject.ToString().Split(':') is ["system", "serviceaccount", var ns, _]
                ? ns
                : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }
}
