using System.Net;
using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;

namespace Espp.Operator.Kube.Access;

/// <summary>Where an API server is, the way to it, and how it proves itself.</summary>
/// <param name="Authorities">Null trusts those of the system.</param>
internal sealed record ApiEndpoint(Uri Server, X509Certificate2Collection? Authorities = null, Uri? Proxy = null)
{
    public string? TlsServerName { get; private init; }

    private bool IsUnverified { get; init; }

    public static ApiEndpoint Read(Setting cluster)
    {
        var server = ReadServer(cluster["server"]);
        var authorities = ReadAuthorities(cluster);
        var insecure = cluster["insecure-skip-tls-verify"];
        if (insecure.IsTrue && authorities is not null)
        {
            throw insecure.Fault("cannot be combined with a certificate-authority");
        }

        var serverName = cluster["tls-server-name"];
        if (serverName.Text is { } name && Uri.CheckHostName(name) == UriHostNameType.Unknown)
        {
            throw serverName.Fault("must be a host name");
        }

        var proxy = cluster["proxy-url"].Text is null
            ? ProxyChoice.FromEnvironment(server, Environment.GetEnvironmentVariable)
            : ProxyChoice.Parse(cluster["proxy-url"]);
        return new(server, authorities, proxy) { TlsServerName = serverName.Text, IsUnverified = insecure.IsTrue };
    }

    public SocketsHttpHandler CreateHandler(ClientCertificate? certificate)
    {
        var handler = new SocketsHttpHandler
        {
            // A dead connection would otherwise keep every watch on it silent for minutes.
            KeepAlivePingPolicy = HttpKeepAlivePingPolicy.WithActiveRequests,
            KeepAlivePingDelay = TimeSpan.FromSeconds(20),
            KeepAlivePingTimeout = TimeSpan.FromSeconds(15),
            EnableMultipleHttp2Connections = true,
            UseProxy = Proxy is not null,
            Proxy = Proxy is null ? null : ProxyChoice.ToWebProxy(Proxy),

            // The names of users and groups need not be ASCII.
            RequestHeaderEncodingSelector = (_, _) => Encoding.UTF8,
        };
        handler.SslOptions.ClientCertificateContext = certificate?.Context;
        handler.SslOptions.RemoteCertificateValidationCallback = (_, _, chain, errors) => IsTrusted(chain, errors);
        // Without a policy the system's roots are loaded, which is slow and of no use to an unverified connection.
        if (Authorities is not null || IsUnverified)
        {
            var policy = new X509ChainPolicy
            {
                TrustMode = X509ChainTrustMode.CustomRootTrust,
                RevocationMode = X509RevocationMode.NoCheck,
                DisableCertificateDownloads = true,
            };
            policy.CustomTrustStore.AddRange(Authorities ?? []);
            handler.SslOptions.CertificateChainPolicy = policy;
        }

        return handler;
    }

    private static Uri ReadServer(Setting server)
    {
        if (!Uri.TryCreate(server.RequiredText, UriKind.Absolute, out var url) || url.Scheme is not ("http" or "https"))
        {
            throw server.Fault("must be a URL that starts with https:// or http://");
        }

        // Some local clusters write the address that they listen on, to which .NET will not connect.
        return url.Host switch
        {
            "0.0.0.0" => new UriBuilder(url) { Host = $"{IPAddress.Loopback}" }.Uri,
            "[::]" => new UriBuilder(url) { Host = $"[{IPAddress.IPv6Loopback}]" }.Uri,
            _ => url,
        };
    }

    private static X509Certificate2Collection? ReadAuthorities(Setting cluster)
    {
        if (cluster.ReadPem("certificate-authority") is not { } pem)
        {
            return null;
        }

        try
        {
            var authorities = new X509Certificate2Collection();
            authorities.ImportFromPem(pem.Text);
            return authorities.Count > 0 ? authorities : throw pem.From.Fault("holds no PEM certificate");
        }
        catch (CryptographicException error)
        {
            throw pem.From.Fault(error.Message);
        }
    }

    private bool IsTrusted(X509Chain? chain, SslPolicyErrors errors)
    {
        if (IsUnverified || errors == SslPolicyErrors.None)
        {
            return true;
        }

        // kubectl also trusts an authority that is not a root, such as an intermediate.
        const X509ChainStatusFlags NoRoot = X509ChainStatusFlags.PartialChain | X509ChainStatusFlags.UntrustedRoot;
        return errors == SslPolicyErrors.RemoteCertificateChainErrors
            && chain is not null
            && chain.ChainStatus.All(status => (status.Status & ~NoRoot) == 0)
            && chain.ChainElements.Any(element => IsAuthority(element.Certificate));
    }

    private bool IsAuthority(X509Certificate2 certificate) =>
        Authorities?.Any(authority => authority.RawDataMemory.Span.SequenceEqual(certificate.RawDataMemory.Span)) == true;
}
