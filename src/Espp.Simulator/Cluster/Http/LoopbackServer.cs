using System.Net;
using Espp.Simulator.Cluster.Api;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Extensions;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Espp.Simulator.Cluster.Http;

/// <summary>Serves an HTTP handler on a free loopback port, without authentication.</summary>
internal sealed class LoopbackServer : IAsyncDisposable
{
    private readonly WebApplication app;
    private readonly HttpMessageInvoker upstream;

    private LoopbackServer(HttpMessageHandler handler)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0));
        builder.Services.AddSingleton<IHostLifetime, NoSignals>();
        upstream = new(handler);
        app = builder.Build();
        app.Run(ForwardAsync);
    }

    public Uri Url => new(app.Urls.Single());

    /// <summary>The path of a temporary kubeconfig file for this server.</summary>
    public string Kubeconfig { get; } = Path.GetTempFileName();

    public static async Task<LoopbackServer> StartAsync(HttpMessageHandler handler)
    {
        var server = new LoopbackServer(handler);
        await server.app.StartAsync();
        await File.WriteAllTextAsync(server.Kubeconfig, KubeconfigFile.For(server.Url, token: "none"));
        return server;
    }

    public async ValueTask DisposeAsync()
    {
        await app.StopAsync();
        await app.DisposeAsync();
        upstream.Dispose();
        File.Delete(Kubeconfig);
    }

    private async Task ForwardAsync(HttpContext context)
    {
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(context.RequestAborted, app.Lifetime.ApplicationStopping);
        try
        {
            using var body = new MemoryStream();
            await context.Request.Body.CopyToAsync(body, ended.Token);
            var contentType = context.Request.ContentType?.Split(';')[0] ?? "application/json";
            using var request = new ApiRequest(
                context.Request.Method,
                context.Request.GetEncodedPathAndQuery(),
                body.ToArray(),
                contentType
            ).ToHttp(Url);
            using var response = await upstream.SendAsync(request, ended.Token);

            context.Response.StatusCode = (int)response.StatusCode;
            context.Response.ContentType = response.Content.Headers.ContentType?.ToString();
            context.Response.Headers.RetryAfter = response.Headers.RetryAfter?.ToString();
            if (context.Request.Query.ContainsKey("watch"))
            {
                // A quiet watch must still get its headers.
                await context.Response.Body.FlushAsync(ended.Token);
            }

            await response.Content.CopyToAsync(context.Response.Body, ended.Token);
        }
        catch (Exception error) when (error is OperationCanceledException or HttpRequestException or IOException)
        {
            context.Abort();
        }
    }

    /// <summary>Leaves Ctrl+C to the program that this server is a part of.</summary>
    private sealed class NoSignals : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
