using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace Espp.Operator.Tests.Credentials;

internal static class Certificates
{
    private static readonly DateTimeOffset Start = DateTimeOffset.UtcNow.AddDays(-1);

    /// <summary>For <paramref name="name"/> and 127.0.0.1. It may issue others, and signs itself if it has no issuer.</summary>
    public static X509Certificate2 Create(string name, X509Certificate2? issuer = null)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest($"CN={name}", key, HashAlgorithmName.SHA256);
        var names = new SubjectAlternativeNameBuilder();
        names.AddDnsName(name);
        names.AddIpAddress(System.Net.IPAddress.Loopback);
        request.CertificateExtensions.Add(names.Build());
        request.CertificateExtensions.Add(new X509BasicConstraintsExtension(true, false, 0, true));
        return issuer is null
            ? request.CreateSelfSigned(Start, Start.AddDays(3))
            : request.Create(issuer, Start, Start.AddDays(3), RandomNumberGenerator.GetBytes(8)).CopyWithPrivateKey(key);
    }

    public static string KeyPem(this X509Certificate2 certificate) => certificate.GetECDsaPrivateKey()!.ExportECPrivateKeyPem();
}
