using System.Security.Cryptography.X509Certificates;
using System.Text;
using Espp.Operator.Kube;
using Espp.Operator.Tests.Harness;
using Microsoft.Extensions.Time.Testing;

namespace Espp.Operator.Tests.Credentials;

/// <summary>A server, and a folder for kubeconfigs that lead to it. The folder's "ca.pem" vouches for the server.</summary>
public abstract class CredentialTest : IAsyncLifetime
{
    private protected CredentialTest()
    {
        var authority = Certificates.Create("authority");
        ServerCertificate = Certificates.Create("api.test", authority);
        Server = new(ServerCertificate);
        Folder.Write("ca.pem", authority.ExportCertificatePem());
    }

    private protected static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    private protected TemporaryFolder Folder { get; } = new();

    private protected FakeTimeProvider Time { get; } = new(new DateTimeOffset(2030, 1, 1, 0, 0, 0, TimeSpan.Zero));

    private protected X509Certificate2 ServerCertificate { get; }

    private protected EchoServer Server { get; }

    public async ValueTask InitializeAsync() => await Server.StartAsync();

    public async ValueTask DisposeAsync()
    {
        await Server.DisposeAsync();
        await Folder.DisposeAsync();
        GC.SuppressFinalize(this);
    }

    private protected static async Task<string> IdentityAsync(KubeConnection connection)
    {
        using var response = await connection.SendAsync(HttpMethod.Get, "/", content: null, maySend: null, Cancellation);
        return await response.Content.ReadAsStringAsync(Cancellation);
    }

    private protected static string Base64(string text) => Convert.ToBase64String(Encoding.UTF8.GetBytes(text));

    private protected string Config(string user, string cluster = "certificate-authority: ca.pem", Uri? server = null) =>
        $$"""
            current-context: main
            contexts:
            - {name: main, context: {cluster: here, user: me, namespace: team} }
            clusters:
            - {name: here, cluster: {server: "{{server ?? Server.Url}}", {{cluster}} } }
            users:
            - {name: me, user: { {{user}} } }

            """;

    private protected KubeConnection Open(string user, string cluster = "certificate-authority: ca.pem") =>
        KubeConnection.Open(Folder.Write("config", Config(user, cluster)), time: Time);
}
