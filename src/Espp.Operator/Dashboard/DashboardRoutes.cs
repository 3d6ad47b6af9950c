using System.Net;
using System.Text.Json;
using System.Text.Json.Serialization;
using Espp.Operator.Configuration;
using Espp.Operator.Runtime;
using Espp.Operator.Telemetry;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.StaticFiles;

namespace Espp.Operator.Dashboard;

/// <summary>What the viewer has narrowed the page to.</summary>
/// <param name="Node">A node's name, or part of several.</param>
/// <param name="Set">As Kind/namespace/name: only the nodes that hold it.</param>
/// <param name="Service">Part of a set's name, class or phase.</param>
internal sealed record Filters(string? Resource, string? Node, string? Set, string? Service);

internal static class DashboardRoutes
{
    // No inline script, no other origin, and no string may become markup.
    private const string ContentPolicy =
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

    private static readonly FileExtensionContentTypeProvider ContentTypes = new();
    private static readonly JsonSerializerOptions Json = new(JsonSerializerDefaults.Web)
    {
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
        Converters = { new JsonStringEnumConverter() },
    };

    public static void MapDashboard(this WebApplication web, DashboardAccess access)
    {
        if (access == DashboardAccess.Off)
        {
            return;
        }

        var routes = web.MapGroup("")
            .AddEndpointFilter(
                async (call, next) =>
                {
                    var headers = call.HttpContext.Response.Headers;
                    (headers.ContentSecurityPolicy, headers.XContentTypeOptions, headers.CacheControl) = (
                        ContentPolicy,
                        "nosniff",
                        "no-store"
                    );
                    return
                        access == DashboardAccess.All
                        || IsLocal(call.HttpContext.Connection.RemoteIpAddress, call.HttpContext.Request.Host.Host)
                        ? await next(call)
                        : Results.Text(
                            "The dashboard answers only on localhost. Use kubectl port-forward, or run with --dashboard all.",
                            statusCode: StatusCodes.Status403Forbidden
                        );
                }
            );
        routes.MapGet("/", () => PageFile("index.html"));
        routes.MapGet("/dashboard/{file}", PageFile);
        routes.MapGet("/dashboard/state", ([AsParameters] Filters filters, OperatorState state, ValueHistory history) =>
            state.View is { } view
                ? Results.Json(Overview.Of(view, state.Waits, history.Points, filters), Json)
                : Results.Text("The operator is still reading the cluster.", statusCode: StatusCodes.Status503ServiceUnavailable)
        );
    }

    /// <summary>The host name is checked too, or a web page could reach a forwarded port by pointing its own name at loopback.</summary>
    public static bool IsLocal(IPAddress? client, string host) =>
        IsLoopback(client)
        && (
            host.Equals("localhost", StringComparison.OrdinalIgnoreCase)
            || (IPAddress.TryParse(host, out var address) && IsLoopback(address))
        );

    // Not all of 127/8: Istio's sidecar hands on outside requests from 127.0.0.6.
    private static bool IsLoopback(IPAddress? address) =>
        Array.IndexOf([IPAddress.Loopback, IPAddress.IPv6Loopback, IPAddress.Loopback.MapToIPv6()], address) >= 0;

    private static IResult PageFile(string file) =>
        ContentTypes.TryGetContentType(file, out var type)
        && typeof(DashboardRoutes).Assembly.GetManifestResourceStream($"dashboard/{file}") is { } content
            ? Results.Stream(content, $"{type}; charset=utf-8")
            : Results.NotFound();
}
