using System.Net;
using System.Net.Sockets;
using System.Text.Json;
using Espp.Operator.Configuration;
using Espp.Operator.Runtime;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;

namespace Espp.Operator.Extender;

/// <summary>The extender's own listener. It can bind pods, so it admits only loopback or clients with a certificate.</summary>
internal static class ExtenderServer
{
    /// <summary>Enough for 5,000 whole nodes, where kube-scheduler does not send just their names.</summary>
    private const int LargestBody = 64 << 20;

    public const int LargestBind = 16 << 10;

    /// <exception cref="ExtenderSetupException">The address or the certificates are unusable.</exception>
    public static async Task<WebApplication> StartAsync(ExtenderOptions options, OperatorState state, CancellationToken cancellation)
    {
        var (address, tls) = Check(options);
        var builder = Listener.CreateBuilder();
        builder.WebHost.ConfigureKestrel(kestrel => kestrel.Listen(address, listener => tls?.Secure(listener)));

        var web = builder.Build();
        var verbs = new ExtenderVerbs(state, options);
        Map<NodesRequest>("/filter", LargestBody, request => Task.FromResult<object>(verbs.Filter(request)));
        Map<NodesRequest>("/prioritize", LargestBody, request => Task.FromResult<object>(verbs.Prioritize(request)));
        Map<PreemptRequest>("/preempt", LargestBody, request => Task.FromResult<object>(verbs.Preempt(request)));
        Map<BindRequest>("/bind", LargestBind, async request => new BindReply(await verbs.BindAsync(request) ?? ""));
        try
        {
            await web.StartAsync(cancellation);
            return web;
        }
        catch (Exception error) when (error is IOException or SocketException)
        {
            await web.DisposeAsync();
            throw new ExtenderSetupException($"--extender-url {options.Url}: {error.Message}");
        }

        void Map<TRequest>(string path, int limit, Func<TRequest, Task<object>> answer) => web.MapPost(path, async context =>
            {
                // A Service that follows the leader only steers new connections.
                context.Response.Headers.Connection = state.View?.Role.Kind == OperatorRole.Leader ? default : "close";
                await (await AnswerAsync(context, limit, answer, state)).ExecuteAsync(context);
            });
    }

    private static async Task<IResult> AnswerAsync<TRequest>(
        HttpContext context,
        int limit,
        Func<TRequest, Task<object>> answer,
        OperatorState state
    )
    {
        // A web page can post to loopback, but not with this content type.
        if (!context.Request.HasJsonContentType())
        {
            return Results.Text("the body must be application/json", statusCode: StatusCodes.Status415UnsupportedMediaType);
        }

        context.Features.GetRequiredFeature<IHttpMaxRequestBodySizeFeature>().MaxRequestBodySize = limit;
        try
        {
            var request = await JsonSerializer.DeserializeAsync<TRequest>(context.Request.Body, Wire.Options, context.RequestAborted);
            return Results.Json(await answer(request ?? throw new FormatException("the body is null")), Wire.Options);
        }
        catch (Exception error) when (error is JsonException or FormatException or BadHttpRequestException)
        {
            return Results.Text(
                error.Message,
                statusCode: (error as BadHttpRequestException)?.StatusCode ?? StatusCodes.Status400BadRequest
            );
        }
        catch (Exception error) when (error is not (OperationCanceledException or IOException))
        {
            state.View?.Role.Log.Fault(error, "the extender");
            throw;
        }
    }

    private static (IPEndPoint Address, MutualTls? Tls) Check(ExtenderOptions options)
    {
        if (
            !Uri.TryCreate(options.Url.Replace("://*", "://[::]", StringComparison.Ordinal), UriKind.Absolute, out var url)
            || url is not { Scheme: "http" or "https", PathAndQuery: "/" }
            || !IPAddress.TryParse(url.Host == "localhost" ? "127.0.0.1" : url.DnsSafeHost, out var address)
        )
        {
            throw Fault("expected an address such as http://127.0.0.1:8888 or https://*:8443");
        }

        var endpoint = new IPEndPoint(address.Equals(IPAddress.IPv6Any) && !Socket.OSSupportsIPv6 ? IPAddress.Any : address, url.Port);
        return (url.Scheme, options.TlsFolder) switch
        {
            ("https", { } folder) => (endpoint, new MutualTls(folder)),
            ("https", null) => throw Fault("https needs --extender-tls"),
            (_, not null) => throw Fault("--extender-tls needs https"),
            _ => IPAddress.IsLoopback(address)
                ? (endpoint, default(MutualTls))
                : throw Fault(
                    "anyone who reaches the extender can bind pods, so plain http is for loopback only; use https with --extender-tls"
                ),
        };

        ExtenderSetupException Fault(string fault) => new($"--extender-url {options.Url}: {fault}");
    }
}
