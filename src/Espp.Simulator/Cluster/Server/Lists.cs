using System.Buffers;
using System.Text.Json;
using Espp.Placement.Common;
using Espp.Simulator.Cluster.Api;

namespace Espp.Simulator.Cluster.Server;

/// <summary>Paged lists. All pages of one list come from one snapshot, which its continue tokens keep alive for a while.</summary>
internal sealed class Lists(ObjectStore store, TimeProvider time)
{
    private static readonly TimeSpan TokenLifetime = TimeSpan.FromMinutes(5);

    private readonly Dictionary<string, Cursor> cursors = [];
    private long tokensIssued;

    public byte[] Page(RequestPath requestPath)
    {
        var now = time.GetUtcNow();
        cursors.RemoveWhere((_, old) => now - old.Taken > TokenLifetime);

        var cursor = requestPath.Query["continue"] is { Length: > 0 } token
            ? cursors.GetValueOrDefault(token) ?? throw ApiException.Expired("the provided continue parameter is too old")
            : new(store.All(requestPath.Kind, requestPath.Namespace).Where(requestPath.Selects).ToArray(), store.Version, now);
        var count = (int)Math.Min(cursor.Rest.Length, requestPath.Number("limit") is > 0 and var limit ? limit : int.MaxValue);

        var buffer = new ArrayBufferWriter<byte>();
        using var page = new Utf8JsonWriter(buffer);
        page.WriteStartObject();
        page.WriteString("kind", $"{requestPath.Kind.Kind}List");
        page.WriteString("apiVersion", requestPath.Kind.ApiVersion);
        page.WriteStartObject("metadata");
        page.WriteString("resourceVersion", $"{cursor.Version}");
        if (count < cursor.Rest.Length)
        {
            var next = $"page-{++tokensIssued}";
            cursors[next] = cursor with { Rest = cursor.Rest[count..] };
            page.WriteString("continue", next);
        }

        page.WriteEndObject();
        page.WriteStartArray("items");
        foreach (var item in cursor.Rest.Span[..count])
        {
            page.WriteRawValue(item.Utf8, skipInputValidation: true);
        }

        page.WriteEndArray();
        page.WriteEndObject();
        page.Flush();
        return buffer.WrittenSpan.ToArray();
    }

    public void ExpireTokens() => cursors.Clear();

    private sealed record Cursor(ReadOnlyMemory<StoredObject> Rest, long Version, DateTimeOffset Taken);
}
