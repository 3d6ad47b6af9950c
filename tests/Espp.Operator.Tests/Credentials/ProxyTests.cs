using System.Net;
using System.Net.Sockets;
using Espp.Operator.Kube.Access;

namespace Espp.Operator.Tests.Credentials;

public sealed class ProxyTests : CredentialTest
{
    [Theory]
    [InlineData("https://10.96.0.1", "", true)]
    [InlineData("https://10.96.0.1", "example.com, 10.96.0.0/12", false)]
    [InlineData("https://10.96.0.1", "10.1.2.3/8", false)]
    [InlineData("https://10.112.0.1", "10.96.0.0/12,fd00::/8,0.1", true)]
    [InlineData("https://[fd00::1]:6443", "fd00::/8", false)]
    [InlineData("https://[fd00::1]:6443", "fd00::1", false)]
    [InlineData("https://10.96.0.1", "10.96.0.1:443", false)]
    [InlineData("https://10.96.0.1", "10.96.0.1:6443", true)]
    [InlineData("https://api.example.com", "EXAMPLE.com", false)]
    [InlineData("https://api.example.com", "*.example.com:443", false)]
    [InlineData("https://api.example.com", "example.com:80,ample.com,10.0.0.0/8", true)]
    [InlineData("https://example.com", ".example.com", true)]
    [InlineData("https://example.com", "*", false)]
    [InlineData("https://localhost:6443", "", false)]
    [InlineData("https://127.0.0.2:6443", "", false)]
    [InlineData("http://example.com", "", false)]
    public void The_environment_picks_the_proxy(string server, string exceptions, bool isProxied)
    {
        var environment = new Dictionary<string, string> { ["HTTPS_PROXY"] = "proxy.test:3128", ["no_proxy"] = exceptions };

        var proxy = ProxyChoice.FromEnvironment(new(server), environment.GetValueOrDefault);

        Assert.Equal(isProxied ? new Uri("http://proxy.test:3128") : null, proxy);
    }

    [Fact]
    public async Task A_proxy_url_is_used_with_its_password()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        var cluster = $"certificate-authority: ca.pem, proxy-url: 'http://ada:p%40ss@{listener.LocalEndpoint}'";
        using var connection = Open("token: abc", cluster);
        var request = IdentityAsync(connection);

        using var first = await listener.AcceptTcpClientAsync(Cancellation);
        await AnswerAsync(first, "407 Who\r\nProxy-Authenticate: Basic\r\nContent-Length: 0\r\nConnection: close");
        using var second = await listener.AcceptTcpClientAsync(Cancellation);
        var head = await AnswerAsync(second, "200 OK");
        using var upstream = new TcpClient();
        await upstream.ConnectAsync(IPAddress.Loopback, Server.Url.Port, Cancellation);
        _ = second.GetStream().CopyToAsync(upstream.GetStream(), Cancellation);
        _ = upstream.GetStream().CopyToAsync(second.GetStream(), Cancellation);

        Assert.Equal("Bearer abc", await request);
        Assert.Equal($"CONNECT {Server.Url.Authority} HTTP/1.1", head[0]);
        Assert.Contains($"Proxy-Authorization: Basic {Base64("ada:p@ss")}", head);
    }

    /// <returns>The lines of the request.</returns>
    private static async Task<List<string>> AnswerAsync(TcpClient client, string answer)
    {
        using var reader = new StreamReader(client.GetStream(), leaveOpen: true);
        var head = new List<string>();
        while (await reader.ReadLineAsync(Cancellation) is { Length: > 0 } line)
        {
            head.Add(line);
        }

        await client.GetStream().WriteAsync(System.Text.Encoding.ASCII.GetBytes($"HTTP/1.1 {answer}\r\n\r\n"), Cancellation);
        return head;
    }
}
