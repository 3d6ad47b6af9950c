using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Espp.Operator.Configuration;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;

namespace Espp.Operator.Extender;

/// <summary>TLS that requires a client certificate from one authority. The files are those of a Kubernetes TLS Secret, and are read again when they change.</summary>
internal sealed class MutualTls
{
    private const string ClientAuthentication = "1.3.6.1.5.5.7.3.2";

    private readonly string folder;
    private volatile Credentials current;

    /// <exception cref="ExtenderSetupException">A file is missing or is not what it should be.</exception>
    public MutualTls(string folder)
    {
        this.folder = folder;
        current = Load(null);
    }

    public void Secure(ListenOptions listener) =>
        listener.UseHttps(new TlsHandshakeCallbackOptions { OnConnection = _ => ValueTask.FromResult(Handshake()) });

    private SslServerAuthenticationOptions Handshake()
    {
        try
        {
            current = Load(current);
        }
        catch (ExtenderSetupException)
        {
            // The files are being replaced. The last good ones serve until that is done.
        }

        var policy = new X509ChainPolicy
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            RevocationMode = X509RevocationMode.NoCheck,
            DisableCertificateDownloads = true,
        };
        policy.CustomTrustStore.AddRange(current.Authorities);
        policy.ApplicationPolicy.Add(new(ClientAuthentication));
        return new()
        {
            ServerCertificateContext = current.Server,
            ClientCertificateRequired = true,
            CertificateChainPolicy = policy,
        };
    }

    private Credentials Load(Credentials? known)
    {
        try
        {
            var files = (Certificate: Read("tls.crt"), Key: Read("tls.key"), Authority: Read("ca.crt"));
            if (known is not null && known.Files == files)
            {
                return known;
            }

            X509Certificate2Collection chain = [],
                authorities = [];
            chain.ImportFromPem(files.Certificate);
            authorities.ImportFromPem(files.Authority);
            return authorities.Count > 0
                ? new(
                    files,
                    SslStreamCertificateContext.Create(X509Certificate2.CreateFromPem(files.Certificate, files.Key), chain, offline: true),
                    authorities
                )
                : throw new CryptographicException("ca.crt holds no certificate.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or CryptographicException or ArgumentException)
        {
            throw new ExtenderSetupException($"--extender-tls {folder} must hold tls.crt, tls.key and ca.crt in PEM: {error.Message}");
        }
    }

    private string Read(string name) => File.ReadAllText(Path.Combine(folder, name));

    private sealed record Credentials(
        (string, string, string) Files,
        SslStreamCertificateContext Server,
        X509Certificate2Collection Authorities
    );
}
