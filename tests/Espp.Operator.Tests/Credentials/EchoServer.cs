using System.Collections.Concurrent;
using System.Net;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Server.Kestrel.Https;

namespace Espp.Operator.Tests.Credentials;

/// <summary>A TLS server on loopback that answers with who called: its Authorization header, or its certificate's name.</summary>
internal sealed class EchoServer : IAsyncDisposable
{
    private readonly WebApplication app;

    public EchoServer(X509Certificate2 certificate)
    {
        var https = new HttpsConnectionAdapterOptions
        {
            ServerCertificate = certificate,
            ClientCertificateMode = ClientCertificateMode.AllowCertificate,
        };
        https.AllowAnyClientCertificate();
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().UseKestrelHttpsConfiguration();
        builder.WebHost.ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0, listen => listen.UseHttps(https)));
        app = builder.Build();
        app.Run(AnswerAsync);
    }

    public Uri Url => new(app.Urls.Single());

    /// <summary>The identity that gets a 401.</summary>
    public string? Revoked { get; set; }

    public ConcurrentQueue<(Dictionary<string, string?[]> Headers, string Body)> Requests { get; } = new();

    public Task StartAsync() => app.StartAsync();

    public ValueTask DisposeAsync() => app.DisposeAsync();

    private async Task AnswerAsync(HttpContext context)
    {
        using var reader = new StreamReader(context.Request.Body, Encoding.UTF8);
        var body = await reader.ReadToEndAsync();
        var headers = context.Request.Headers;
        Requests.Enqueue((headers.ToDictionary(header => header.Key, header => header.Value.ToArray()), body));
        var identity = (string?)headers.Authorization ?? context.Connection.ClientCertificate?.Subject ?? "anonymous";
        context.Response.StatusCode = identity == Revoked ? StatusCodes.Status401Unauthorized : StatusCodes.Status200OK;
        await context.Response.WriteAsync(identity);
    }
}
