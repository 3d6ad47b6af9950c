using System.Net.Http.Headers;
using System.Text;
using System.Text.Json;
using Espp.Operator.Configuration;
using Espp.Operator.Kube.Access;
using Espp.Placement.Api;
using Microsoft.Extensions.Logging;
using Polly;
using Polly.Retry;

namespace Espp.Operator.Kube;

/// <summary>Requests to the API server, with time-outs, and retries that honour Retry-After. Bodies are serialised in camelCase, without nulls.</summary>
/// <param name="mayWrite">Asked before each attempt at a write, so that a deposed leader sends no more.</param>
/// <param name="log">Told of a failed refresh of the credential, which a retry may hide from the caller.</param>
internal sealed class KubeApi(KubeConnection connection, TimeProvider time, Func<bool>? mayWrite = null, ILogger? log = null)
{
    public const string MergePatch = "application/merge-patch+json";
    public const string StrategicMergePatch = "application/strategic-merge-patch+json";
    private const string PlainJson = "application/json";

    // Over the server's own limit of 60 s, so that a request we gave up on is no longer running there.
    private static readonly TimeSpan RequestTimeout = TimeSpan.FromSeconds(70);

    private readonly ResiliencePipeline<Reply> retries = new ResiliencePipelineBuilder<Reply> { TimeProvider = time }
        .AddRetry(
            new RetryStrategyOptions<Reply>
            {
                ShouldHandle = attempt => ValueTask.FromResult(attempt.Outcome.Result?.IsTransient == true),
                DelayGenerator = attempt => ValueTask.FromResult(attempt.Outcome.Result?.RetryAfter),
                MaxRetryAttempts = 5,
                Delay = TimeSpan.FromMilliseconds(100),
                BackoffType = DelayBackoffType.Exponential,
            }
        )
        .Build();

    private CredentialException? lastLogged;

    public KubeConnection Connection { get; } = connection;

    /// <summary>A client for the few writes that need no lease.</summary>
    public KubeApi Unguarded() => new(Connection, time, log: log);

    public Task<Reply> GetAsync(string path, CancellationToken cancellation) =>
        SendAsync(HttpMethod.Get, path, null, PlainJson, cancellation);

    /// <summary>A retry after a lost reply meets its own first attempt, so a conflict may mean success.</summary>
    public Task<Reply> PostAsync(string path, object body, CancellationToken cancellation) =>
        SendAsync(HttpMethod.Post, path, body, PlainJson, cancellation);

    public Task<Reply> PutAsync(string path, object body, CancellationToken cancellation) =>
        SendAsync(HttpMethod.Put, path, body, PlainJson, cancellation);

    public Task<Reply> PatchAsync(string path, object body, CancellationToken cancellation, string type = MergePatch) =>
        SendAsync(HttpMethod.Patch, path, body, type, cancellation);

    public Task<Reply> DeleteAsync(string path, object? options, CancellationToken cancellation) =>
        SendAsync(HttpMethod.Delete, path, options, PlainJson, cancellation);

    private async Task<Reply> SendAsync(HttpMethod method, string path, object? body, string type, CancellationToken cancellation)
    {
        var bytes = body is null ? null : JsonSerializer.SerializeToUtf8Bytes(body, ApiJson.Options);
        var context = ResilienceContextPool.Shared.Get(continueOnCapturedContext: true, cancellation);
        try
        {
            return await retries.ExecuteAsync(_ => AttemptAsync(method, path, bytes, type, cancellation), context);
        }
        finally
        {
            ResilienceContextPool.Shared.Return(context);
        }
    }

    private async ValueTask<Reply> AttemptAsync(HttpMethod method, string path, byte[]? body, string type, CancellationToken cancellation)
    {
        var maySend = method == HttpMethod.Get ? null : mayWrite;
        if (maySend?.Invoke() == false)
        {
            throw new OperationCanceledException("the lease has run out");
        }

        using var timeout = new CancellationTokenSource(RequestTimeout, time);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancellation, timeout.Token);
        try
        {
            var content = body is null ? null : new ByteArrayContent(body) { Headers = { ContentType = new MediaTypeHeaderValue(type) } };
            using var response = await Connection.SendAsync(method, path, content, maySend, either.Token);
            return new(response.StatusCode, await response.Content.ReadAsByteArrayAsync(either.Token), response.Headers.RetryAfter?.Delta);
        }
        catch (CredentialException error)
        {
            LogOnce(error);
            return new(0, Encoding.UTF8.GetBytes(error.Message));
        }
        catch (Exception error) when (error is HttpRequestException or IOException or OperationCanceledException)
        {
            cancellation.ThrowIfCancellationRequested();
            return new(
                0,
                Encoding.UTF8.GetBytes(timeout.IsCancellationRequested ? "the API server did not answer in time" : error.Message)
            );
        }
    }

    /// <summary>Many attempts share one failed refresh.</summary>
    private void LogOnce(CredentialException error)
    {
        var previous = Interlocked.Exchange(ref lastLogged, error);
        if (previous != error)
        {
            log?.CredentialFailed(error.Message);
        }
    }
}
