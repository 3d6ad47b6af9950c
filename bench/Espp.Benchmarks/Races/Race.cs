using System.Collections.Concurrent;
using System.Diagnostics;
using System.Text.Json;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Solver;
using Service = Espp.Solver.Service;

namespace Espp.Benchmarks.Races;

/// <param name="Value">Of the whole services, less the penalties of the others.</param>
/// <param name="Stranded">The bound pods of services that are not whole.</param>
/// <param name="Waits">In a stream, from each service's last pod to its last bind. In a batch, from the start to each bind.</param>
internal sealed record RaceResult(double Value, int Bound, int Stranded, List<TimeSpan> Waits, long PeakBytes);

/// <summary>Puts one problem to one scheduler on a real API server. Nothing is evicted or moved.</summary>
/// <param name="podsPerSecond">The pace of a stream; null makes every pod pending before the scheduler starts.</param>
internal sealed class Race(Problem problem, Racer racer, double? podsPerSecond, bool usesClaims, FileInfo espp)
{
    private const string GangGates = "--feature-gates=GenericWorkload=true,GangScheduling=true";
    private static readonly TimeSpan Quiet = TimeSpan.FromSeconds(12);

    private readonly RaceObjects objects = new(problem, racer, podsPerSecond is not null, usesClaims);
    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly ConcurrentDictionary<string, TimeSpan> boundAt = [];
    private readonly Dictionary<string, TimeSpan> arrivedAt = [];

    public async Task<RaceResult> RunAsync()
    {
        using var cluster = new RaceCluster();
        using var ending = new CancellationTokenSource();
        await PrepareAsync(cluster);
        var watch = WatchBindsAsync(cluster, ending.Token);
        var started = clock.Elapsed;
        var scheduler = Start(cluster);
        if (podsPerSecond is { } pace)
        {
            await StreamAsync(cluster, pace);
        }

        await UntilQuietAsync();
        await ending.CancelAsync();
        await watch.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return scheduler.HasExited ? throw new InvalidOperationException($"{racer} exited.") : Result(started, scheduler.PeakWorkingSet64);
    }

    private async Task PrepareAsync(RaceCluster cluster)
    {
        await cluster.StartAsync(racer == Racer.KubeGang ? [GangGates, $"--runtime-config={RaceObjects.NativeGroups}=true"] : []);
        foreach (var definition in racer == Racer.Espp ? Schemas.Definitions : [])
        {
            await cluster.CreateAsync(new("/apis/apiextensions.k8s.io/v1/customresourcedefinitions", definition));
            await cluster.UntilServedAsync($"/apis/{Names.ApiVersion}/{definition.Text("spec.names.plural")}");
        }

        await cluster.CreateAllAsync(objects.Classes.Concat(objects.Nodes));

        if (usesClaims)
        {
            await cluster.CreateAllAsync(RaceDevices.Of(problem));
            string[] flags =
            [
                "--controllers=resourceclaim-controller",
                "--leader-elect=false",
                "--secure-port=0",
                "--kube-api-qps=5000",
                "--kube-api-burst=5000",
            ];
            cluster.Run(RaceCluster.Asset("kube-controller-manager"), [$"--kubeconfig={cluster.Kubeconfig}", .. flags]);
        }

        // The API server's admission reads priority classes from a cache.
        await Task.Delay(TimeSpan.FromSeconds(2));
        if (podsPerSecond is null)
        {
            await cluster.CreateAllAsync(problem.Services.SelectMany(objects.Gang));
            await cluster.CreateAllAsync(problem.Services.SelectMany(objects.Pods));
        }
    }

    private Process Start(RaceCluster cluster)
    {
        if (racer == Racer.Espp)
        {
            return cluster.Run(
                espp.FullName,
                "run",
                $"--kubeconfig={cluster.Kubeconfig}",
                "--urls=http://127.0.0.1:0",
                "--max-disruptions=0"
            );
        }

        var config = new
        {
            ApiVersion = "kubescheduler.config.k8s.io/v1",
            Kind = "KubeSchedulerConfiguration",
            LeaderElection = new { LeaderElect = false },
            ClientConnection = new { cluster.Kubeconfig, Qps = 5000, Burst = 5000 },
        };
        var file = cluster.Write("scheduler.json", JsonSerializer.Serialize(config, ApiJson.Options));
        string[] gates = racer == Racer.KubeGang ? [GangGates] : [];
        return cluster.Run(RaceCluster.Asset("kube-scheduler"), [$"--config={file}", "--secure-port=0", .. gates]);
    }

    /// <summary>The first service also shows that the scheduler has started.</summary>
    private async Task StreamAsync(RaceCluster cluster, double pace)
    {
        foreach (var service in problem.Services)
        {
            var due = Task.Delay(TimeSpan.FromSeconds(RaceObjects.PodNames(service).Count() / pace));
            foreach (var creation in objects.Gang(service).Concat(objects.Pods(service)))
            {
                await cluster.CreateAsync(creation);
            }

            arrivedAt[service.Name] = clock.Elapsed;
            await due;
            await UntilFirstBindAsync();
        }
    }

    private async Task UntilFirstBindAsync()
    {
        var deadline = clock.Elapsed + Quiet;
        while (boundAt.IsEmpty && clock.Elapsed < deadline)
        {
            await Task.Delay(100);
        }
    }

    private async Task UntilQuietAsync()
    {
        await UntilFirstBindAsync();
        int before;
        do
        {
            before = boundAt.Count;
            await Task.Delay(Quiet);
        } while (boundAt.Count > before);
    }

    /// <summary>The API server ends a watch that falls behind. The next one starts with every bound pod.</summary>
    private async Task WatchBindsAsync(RaceCluster cluster, CancellationToken ending)
    {
        while (true)
        {
            var path = "/api/v1/pods?watch=true&fieldSelector=spec.nodeName!%3D";
            using var response = await cluster.Api.Connection.SendAsync(HttpMethod.Get, path, null, null, ending);
            using var events = new StreamReader(await response.Content.ReadAsStreamAsync(ending));
            for (var line = await events.ReadLineAsync(ending); line is not null; line = await events.ReadLineAsync(ending))
            {
                if (JsonNode.Parse(line).Text("object.metadata.name") is { } pod)
                {
                    boundAt.TryAdd(pod, clock.Elapsed);
                }
            }
        }
    }

    private RaceResult Result(TimeSpan started, long peakBytes)
    {
        var isWhole = problem.Services.ToLookup(service => RaceObjects.PodNames(service).All(boundAt.ContainsKey));
        var value = isWhole[true].Sum(RaceObjects.Worth) - isWhole[false].Sum(service => service.Penalty);
        var stranded = isWhole[false].SelectMany(RaceObjects.PodNames).Count(boundAt.ContainsKey);
        TimeSpan WaitOf(Service service) => RaceObjects.PodNames(service).Max(pod => boundAt[pod]) - arrivedAt[service.Name];
        var waits = podsPerSecond is null ? boundAt.Values.Select(time => time - started) : isWhole[true].Select(WaitOf);
        return new(value, boundAt.Count, stranded, [.. waits.Order()], peakBytes);
    }
}
