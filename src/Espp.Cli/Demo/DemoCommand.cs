using System.CommandLine;
using System.Text.Json.Nodes;
using Espp.Cli.Common;
using Espp.Cli.Run;
using Espp.Manifests;
using Espp.Operator;
using Espp.Operator.Configuration;
using Espp.Simulator.Cluster;
using Espp.Simulator.Cluster.Api;
using Microsoft.Extensions.Logging.Abstractions;

namespace Espp.Cli.Demo;

/// <summary>Runs the real operator, over HTTP, against the embedded cluster and the files of examples/, which are embedded too.</summary>
internal static class DemoCommand
{
    public static Command Create()
    {
        var dashboard = new Option<bool>("--dashboard") { Description = "Stay up afterwards and serve the dashboard, until Ctrl+C." };
        var urls = new Option<string>("--urls") { Description = "Where to serve the dashboard. [default: a free port on loopback]" };
        var command = new Command("demo", "Shows the operator at work on a simulated cluster.") { dashboard, urls };
        command.SetAction(
            (parsed, cancellation) =>
                RunAsync(parsed.GetValue(urls) ?? (parsed.GetValue(dashboard) ? "http://127.0.0.1:0" : null), Console.Out, cancellation)
        );
        return command;
    }

    /// <param name="urls">Null ends the demo once it has been shown.</param>
    public static async Task<int> RunAsync(string? urls, TextWriter output, CancellationToken cancellation)
    {
        using var cluster = new EmbeddedCluster(TimeProvider.System, new(StopDelay: TimeSpan.FromMilliseconds(500)));
        Array.ForEach([.. Schemas.Definitions, .. Manifests("cluster/"), .. Manifests("")], cluster.Apply);
        await using var server = await cluster.ListenAsync();
        var options = new OperatorOptions
        {
            Kubeconfig = server.Kubeconfig,
            Urls = urls,
            Dashboard = DashboardAccess.All,
            Logs = NullLoggerProvider.Instance,

            // Nobody wants to wait out the time for which a new pod is safe from eviction. The long time limit is for
            // a busy machine: a problem this small ends with a proven optimum well before it.
            Policy = new()
            {
                MinRunTime = TimeSpan.Zero,
                LonePodDelay = TimeSpan.Zero,
                TimeLimit = TimeSpan.FromSeconds(20),
            },
            Tick = TimeSpan.FromMilliseconds(200),
        };
        await using var host = await (
            urls is null ? OperatorHost.StartAsync(options, cancellation) : RunCommand.StartAsync(options, cancellation)
        );
        var narrator = new Narrator(host.State, output);
        Task UntilSettledAsync() => narrator.UntilSettledAsync(cluster.Api.List(ResourceKind.ElasticService).Count, cancellation);

        await output.WriteLineAsync(
            $"1. kubectl apply -f examples/, on a simulated cluster of {cluster.Api.List(ResourceKind.Node).Count} nodes\n"
        );
        await UntilSettledAsync();
        narrator.ShowSets();

        await output.WriteLineAsync("\n2. kubectl apply -f examples/later/, when the cluster is full\n");
        Manifests("later/").ForEach(cluster.Apply);
        await UntilSettledAsync();
        narrator.ShowNewPlans();
        narrator.ShowSets();

        if (urls is not null)
        {
            await output.WriteLineAsync($"\nThe dashboard is at {host.Urls[0]}. Ctrl+C ends the demo.");
            await host.Completion.WaitAsync(cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        return ExitCode.Done;
    }

    private static List<JsonObject> Manifests(string folder) => [.. Examples.In(folder).Select(manifest => manifest.Json)];
}
