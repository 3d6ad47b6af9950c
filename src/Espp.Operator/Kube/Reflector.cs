using System.Buffers;
using System.IO.Pipelines;
using System.Net;
using System.Text.Json;
using Espp.Operator.Configuration;
using Espp.Placement.Common;
using Espp.Placement.Objects;
using Microsoft.Extensions.Logging;

namespace Espp.Operator.Kube;

/// <summary>Keeps one kind in the cache: lists, watches from there, resumes, and lists again when its place in the stream has expired.</summary>
internal sealed class Reflector(KubeApi api, ObjectKind kind, ClusterCache cache, OperatorOptions options, ILogger log)
{
    private const int WatchSeconds = 300;
    private static readonly TimeSpan FirstRetry = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestRetry = TimeSpan.FromSeconds(10);

    private readonly TaskCompletionSource synced = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private string path = "";

    /// <summary>Where the next watch starts; null when a list is needed.</summary>
    private string? version;

    public Task Synced => synced.Task;

    public async Task RunAsync(CancellationToken cancellation)
    {
        for (var retry = FirstRetry; ;)
        {
            var (started, pause) = (options.Time.GetTimestamp(), FirstRetry);
            try
            {
                if (version is null && !await ListAsync(cancellation))
                {
                    await cache.Wanted(kind.Type).WaitAsync(options.PollInterval, options.Time, cancellation);
                }
                else
                {
                    await WatchAsync(cancellation);
                }

                retry = FirstRetry;
            }
            catch (Exception error)
                when (!cancellation.IsCancellationRequested
                    && error is ClusterAccessException or HttpRequestException or IOException or JsonException or OperationCanceledException
                )
            {
                retry = options.Time.GetElapsedTime(started) > LongestRetry ? FirstRetry : Durations.Shorter(retry * 2, LongestRetry);
                pause = retry;
                log.WatchFailed(kind.Plural, error.Message);
            }

            await Task.Delay(pause, options.Time, cancellation);
        }
    }

    private async Task<bool> ListAsync(CancellationToken cancellation)
    {
        var listing = await Listing.OfAsync(api, kind, log.ObjectSkipped, cancellation);
        if (listing is null && !kind.Optional)
        {
            throw new ClusterAccessException(Listing.NotServed(kind));
        }

        cache.Replace(kind.Type, listing?.Items ?? []);
        (path, version) = (listing?.Path ?? "", listing?.ResourceVersion);
        synced.TrySetResult();
        return listing is not null;
    }

    private async Task WatchAsync(CancellationToken cancellation)
    {
        // A watch can hang without a word, so it has a deadline of its own a little after the server's.
        using var deadline = new CancellationTokenSource(TimeSpan.FromSeconds(WatchSeconds + 30), options.Time);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancellation, deadline.Token);
        var query = $"?watch=true&allowWatchBookmarks=true&timeoutSeconds={WatchSeconds}&resourceVersion={version}";
        using var response = await api.Connection.SendAsync(HttpMethod.Get, path + query, content: null, maySend: null, either.Token);
        if (response.StatusCode is HttpStatusCode.Gone or HttpStatusCode.NotFound or HttpStatusCode.GatewayTimeout)
        {
            version = null;
            return;
        }

        if (!response.IsSuccessStatusCode)
        {
            await Task.Delay(response.Headers.RetryAfter?.Delta ?? TimeSpan.Zero, options.Time, cancellation);
            throw new ClusterAccessException(
                new Reply(response.StatusCode, await response.Content.ReadAsByteArrayAsync(either.Token)).Error
            );
        }

        await using var stream = await response.Content.ReadAsStreamAsync(either.Token);
        var reader = PipeReader.Create(stream, new(bufferSize: 32 * 1024));
        for (var ended = false; !ended && version is not null;)
        {
            var read = await reader.ReadAsync(either.Token);
            var rest = read.Buffer;
            while (version is not null && rest.PositionOf((byte)'\n') is { } end)
            {
                Apply(rest.Slice(0, end));
                rest = rest.Slice(rest.GetPosition(1, end));
            }

            ended = read.IsCompleted;
            reader.AdvanceTo(rest.Start, rest.End);
        }

        await reader.CompleteAsync();
    }

    private void Apply(ReadOnlySequence<byte> line)
    {
        // Should the line not parse, resuming would meet it again.
        version = null;
        using var watchEvent = JsonDocument.Parse(line, Listing.Deep);
        var (type, json) = (watchEvent.RootElement.GetProperty("type").GetString(), watchEvent.RootElement.GetProperty("object"));
        switch (type)
        {
            // An expired version, or one from the future, arrives inside the stream.
            case "ERROR":
                return;
            case "DELETED":
                cache.Remove(kind.Type, Listing.KeyOf(json));
                break;
            case "ADDED" or "MODIFIED" when Listing.Read(kind, json, log.ObjectSkipped) is { } item:
                cache.Put(item);
                break;
        }

        version = json.GetProperty("metadata").GetProperty("resourceVersion").GetString();
    }
}
