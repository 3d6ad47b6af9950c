using Espp.Operator.Configuration;
using Espp.Operator.Cycles;
using Espp.Operator.Extender;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;

namespace Espp.Operator;

/// <summary>A running operator, with its web server if it has one. Disposing it shuts it down and releases the lease.</summary>
internal sealed class OperatorHost : IAsyncDisposable
{
    private const string LogCategory = "espp";

    private readonly CancellationTokenSource stopping = new();
    private readonly KubeConnection connection;
    private readonly WebApplication? web;

    private OperatorHost(KubeConnection connection, OperatorOptions options, OperatorState state, WebApplication? web)
    {
        (this.connection, this.web, State) = (connection, web, state);
        var log = web?.Services.GetRequiredService<ILoggerFactory>().CreateLogger(LogCategory)
            ?? options.Logs?.CreateLogger(LogCategory)
            ?? NullLogger.Instance;
        foreach (var url in Urls)
        {
            log.Serving(url);
        }

        Completion = new OperatorService(connection, options, state, log).RunAsync(stopping.Token);
    }

    public OperatorState State { get; }

    /// <summary>The addresses that it listens on, with the ports that were chosen.</summary>
    public IReadOnlyList<string> Urls => [.. web?.Urls ?? []];

    public string? ExtenderUrl => Extender?.Urls.Single();

    /// <summary>Ends when the operator has stopped, or has failed.</summary>
    public Task Completion { get; }

    private WebApplication? Extender { get; init; }

    /// <exception cref="ExtenderSetupException">The extender cannot listen.</exception>
    /// <exception cref="ClusterAccessException">There is no usable kubeconfig.</exception>
    /// <exception cref="IOException">An address is in use.</exception>
    public static async Task<OperatorHost> StartAsync(OperatorOptions options, CancellationToken cancellation = default)
    {
        // A solve blocks a pool thread. Watches and the lease must not wait for the pool to grow.
        ThreadPool.GetMinThreads(out var workers, out var ports);
        ThreadPool.SetMinThreads(Math.Max(workers, 8), ports);

        var connection = options.Handler is { } handler ? new KubeConnection(handler) : KubeConnection.Open(options.Kubeconfig);
        var state = new OperatorState();
        var web = options.Urls is null ? null : WebServer.Build(options, state);
        WebApplication? extender = null;
        try
        {
            extender = options.Extender is null ? null : await ExtenderServer.StartAsync(options.Extender, state, cancellation);
            await (web?.StartAsync(cancellation) ?? Task.CompletedTask);
            return new(connection, options, state, web) { Extender = extender };
        }
        catch
        {
            connection.Dispose();
            await (extender?.DisposeAsync() ?? default);
            await (web?.DisposeAsync() ?? default);
            throw;
        }
    }

    public async ValueTask DisposeAsync()
    {
        stopping.Cancel();
        try
        {
            await Completion;
        }
        finally
        {
            await (Extender?.DisposeAsync() ?? default);
            await (web?.StopAsync() ?? Task.CompletedTask);
            await (web?.DisposeAsync() ?? default);
            connection.Dispose();
        }
    }
}
