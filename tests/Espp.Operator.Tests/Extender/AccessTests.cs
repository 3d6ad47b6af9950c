using System.Net;
using System.Net.Http.Json;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Espp.Operator.Configuration;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;

namespace Espp.Operator.Tests.Extender;

public sealed class AccessTests : ExtenderScenario
{
    private const string ServerOnly = "1.3.6.1.5.5.7.3.1";

    [Theory]
    [InlineData("http://*:0", null, "loopback only")]
    [InlineData("http://0.0.0.0:0", null, "loopback only")]
    [InlineData("https://127.0.0.1:0", null, "needs --extender-tls")]
    [InlineData("http://127.0.0.1:0", "tls", "needs https")]
    [InlineData("https://127.0.0.1:0", "no-such-folder", "must hold tls.crt")]
    [InlineData("8888", null, "expected an address")]
    public async Task An_unsafe_or_unusable_address_is_refused(string url, string? tls, string fault)
    {
        await Given(Backend.Embedded);
        Assert.Contains(
            fault,
            (await Assert.ThrowsAsync<ExtenderSetupException>(() => StartExtender(new(url, tls)))).Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public async Task Only_a_client_of_the_authority_gets_in_and_the_authority_can_be_replaced()
    {
        await Given(Backend.Embedded);
        var folder = Cluster.Keep(new TemporaryFolder());
        var (first, second) = (Certificate("first"), Certificate("second"));
        var server = Certificate("server", first);
        folder.Write("tls.crt", server.ExportCertificatePem());
        folder.Write("tls.key", server.GetECDsaPrivateKey()!.ExportPkcs8PrivateKeyPem());
        folder.Write("ca.crt", first.ExportCertificatePem());
        var url = (await StartExtender(new("https://127.0.0.1:0", folder.Path))).ExtenderUrl;

        Assert.True(await GetsIn(Certificate("scheduler", first)));
        Assert.False(await GetsIn(null));
        Assert.False(await GetsIn(Certificate("scheduler", second)));
        Assert.False(await GetsIn(Certificate("web-server", first, ServerOnly)));

        folder.Write("ca.crt", "half written");
        Assert.True(await GetsIn(Certificate("scheduler", first)));
        folder.Write("ca.crt", second.ExportCertificatePem());
        Assert.Equal((false, true), (await GetsIn(Certificate("scheduler", first)), await GetsIn(Certificate("scheduler", second))));

        async Task<bool> GetsIn(X509Certificate2? client)
        {
            using var handler = new SocketsHttpHandler();
            handler.SslOptions.RemoteCertificateValidationCallback = (_, offered, _, _) => server.Equals(offered);
            handler.SslOptions.LocalCertificateSelectionCallback = (_, _, _, _, _) => client!;
            using var http = new HttpClient(handler);
            try
            {
                return (await http.PostAsJsonAsync($"{url}/filter", new { Pod = new { metadata = new { name = "p" } } })).StatusCode
                    == HttpStatusCode.OK;
            }
            catch (HttpRequestException)
            {
                return false;
            }
        }
    }

    /// <param name="issuer">Null makes an authority.</param>
    private static X509Certificate2 Certificate(string name, X509Certificate2? issuer = null, string? onlyUse = null)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest($"CN={name}", key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(new X509BasicConstraintsExtension(issuer is null, false, 0, critical: true));
        if (onlyUse is not null)
        {
            request.CertificateExtensions.Add(new X509EnhancedKeyUsageExtension([new Oid(onlyUse)], critical: false));
        }

        return issuer is null
            ? request.CreateSelfSigned(DateTimeOffset.UtcNow.AddHours(-1), DateTimeOffset.UtcNow.AddHours(1))
            : request.Create(issuer, issuer.NotBefore, issuer.NotAfter, RandomNumberGenerator.GetBytes(8)).CopyWithPrivateKey(key);
    }
}
