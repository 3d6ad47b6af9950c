using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace Espp.Operator.Kube.Access;

/// <summary>A certificate with its key and its intermediates.</summary>
internal sealed record ClientCertificate(string Pem, SslStreamCertificateContext Context)
{
    public static ClientCertificate Parse(string pem, string keyPem, Setting source)
    {
        try
        {
            var leaf = X509Certificate2.CreateFromPem(pem, keyPem);
            if (OperatingSystem.IsWindows())
            {
                // Its TLS cannot use a key that is only in memory.
                leaf = X509CertificateLoader.LoadPkcs12(leaf.Export(X509ContentType.Pkcs12), null);
            }

            var chain = new X509Certificate2Collection();
            chain.ImportFromPem(pem);
            return new(pem, SslStreamCertificateContext.Create(leaf, chain, offline: true));
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException or NotSupportedException)
        {
            throw source.Fault($"the client certificate and its key cannot be used: {error.Message}");
        }
    }
}
