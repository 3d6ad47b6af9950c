using System.Text.Json.Nodes;

namespace Espp.Simulator.Cluster.Api;

/// <param name="Url">The path and query.</param>
/// <param name="FromClient">It came over HTTP or a handler, not from a controller or from <see cref="ClusterApi"/>.</param>
internal sealed record ApiRequest(
    string Method,
    string Url,
    byte[]? Body = null,
    string ContentType = "application/json",
    bool FromClient = false
)
{
    public const string MergePatch = "application/merge-patch+json";
    public const string StrategicPatch = "application/strategic-merge-patch+json";
    public const string JsonPatch = "application/json-patch+json";

    public string Path => Url.Split('?')[0];

    public bool IsWrite => Method != "GET";

    public bool IsWatch => Url.Contains("watch=", StringComparison.Ordinal);

    public static async Task<ApiRequest> ReadAsync(HttpRequestMessage request, CancellationToken cancellation) =>
        new(
            request.Method.Method,
            request.RequestUri!.PathAndQuery,
            request.Content is null ? null : await request.Content.ReadAsByteArrayAsync(cancellation).ConfigureAwait(false),
            request.Content?.Headers.ContentType?.MediaType ?? "application/json",
            FromClient: true
        );

    public HttpRequestMessage ToHttp(Uri server) =>
        new(new HttpMethod(Method), new Uri(server, Url))
        {
            Content = Body is { Length: > 0 } ? new ByteArrayContent(Body) { Headers = { ContentType = new(ContentType) } } : null,
        };

    public override string ToString() => $"{Method} {Url}";
}

/// <param name="Events">The endless body of a watch, in place of <paramref name="Body"/>.</param>
internal sealed record ApiReply(int Code, byte[] Body, Stream? Events = null)
{
    public bool Succeeded => Code < 300;

    /// <summary>The body of a reply that carries no object.</summary>
    public static JsonObject Status(int code, string outcome) =>
        new()
        {
            ["kind"] = "Status",
            ["apiVersion"] = "v1",
            ["metadata"] = new JsonObject(),
            ["status"] = outcome,
            ["code"] = code,
        };

    public JsonObject ToJson() => JsonNode.Parse(Body)!.AsObject();

    public HttpResponseMessage ToHttp()
    {
        HttpContent content = Events is null ? new ByteArrayContent(Body) : new StreamContent(Events);
        content.Headers.ContentType = new("application/json");
        return new((System.Net.HttpStatusCode)Code) { Content = content };
    }
}
