using System.Collections.Concurrent;
using System.Diagnostics;
using Espp.Simulator.Cluster;

namespace Espp.Benchmarks.SteadyState;

/// <summary>One operator process on one full cluster, through four phases: start, idle, new sets, and new sets beside a re-optimisation.</summary>
internal sealed class SteadyStateRun
{
    private const int ProbeReplicas = 5;
    private static readonly TimeSpan IdleTime = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan ProbeSpacing = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(5);

    private readonly ConcurrentDictionary<string, Probe> probes = new();
    private readonly EmbeddedCluster cluster;
    private readonly Process process;
    private readonly CancellationToken cancellation;
    private long writes;

    private SteadyStateRun(EmbeddedCluster cluster, Process process, CancellationToken cancellation)
    {
        (this.cluster, this.process, this.cancellation) = (cluster, process, cancellation);
        cluster.Written += (request, _) => writes += request.Path.Contains("/leases", StringComparison.Ordinal) ? 0 : 1;
        cluster.Changed += (change, _) =>
        {
            if (
                change is not { Before.IsBound: false, After.IsBound: true }
                || !probes.TryGetValue(change.After.Labels["app"], out var probe)
            )
            {
                return;
            }

            probe.Bound++;
            if (probe.Bound == ProbeReplicas)
            {
                probe.Done.SetResult(Stopwatch.GetElapsedTime(probe.Created));
            }
        };
    }

    /// <summary>Returns a row of the table.</summary>
    public static async Task<string[]> MeasureAsync(string executable, int nodes, int queues, int samples, CancellationToken cancellation)
    {
        using var cluster = new EmbeddedCluster(TimeProvider.System, new(StartDelay: TimeSpan.Zero, StopDelay: TimeSpan.FromSeconds(1)));
        FullCluster.Fill(cluster, nodes);
        if (queues > 0)
        {
            FullCluster.AddQueues(cluster, queues, nodes);
        }

        // The API server's own pauses are not the operator's.
        GC.Collect();
        await using var server = await cluster.ListenAsync();
        var start = new ProcessStartInfo(executable, ["run", "--urls", "http://127.0.0.1:0"])
        {
            RedirectStandardOutput = true,
            Environment = { ["KUBECONFIG"] = server.Kubeconfig },
        };
        using var process = Process.Start(start)!;
        try
        {
            process.BeginOutputReadLine();
            return [$"{queues}", .. await new SteadyStateRun(cluster, process, cancellation).RunAsync(nodes, samples)];
        }
        finally
        {
            process.Kill();
        }
    }

    private async Task<string[]> RunAsync(int nodes, int samples)
    {
        var start = await TimeNewSetAsync("first");
        await UntilQuietAsync();

        var writesBefore = writes;
        var (idleWrites, idleCpu) = await WithCpuShareAsync(async () =>
        {
            await Task.Delay(IdleTime, cancellation);
            return (writes - writesBefore) / IdleTime.TotalMinutes;
        });
        var calm = await TimeNewSetsAsync("calm", samples);

        // No node has 8 cores free, so each of these sets takes moves or evictions.
        for (var index = 0; index < nodes / 10; index++)
        {
            cluster.Apply(
                FullCluster.NewService($"large-{index}", $"team-{index % FullCluster.Namespaces}", replicas: 4, cpu: $"{8 + (index % 5)}")
            );
        }

        await Task.Delay(TimeSpan.FromSeconds(5), cancellation);
        var (busy, busyCpu) = await WithCpuShareAsync(() => TimeNewSetsAsync("busy", samples));

        process.Refresh();
        return
        [
            $"{nodes:N0}",
            $"{nodes * FullCluster.PodsPerNode:N0}",
            $"{start.TotalSeconds:F1}",
            $"{idleCpu:P1}",
            $"{idleWrites:F0}",
            calm,
            busy,
            $"{busyCpu:P0}",
            $"{process.PeakWorkingSet64 >> 20}",
        ];
    }

    /// <summary>Waits until the operator has written every service's first status.</summary>
    private async Task UntilQuietAsync()
    {
        for (var seen = -1L; seen != writes;)
        {
            seen = writes;
            await Task.Delay(TimeSpan.FromSeconds(5), cancellation);
        }
    }

    /// <summary>The operator's processor time over the phase, as a share of one core.</summary>
    private async Task<(T Result, double CpuShare)> WithCpuShareAsync<T>(Func<Task<T>> phase)
    {
        var (used, watch) = (process.TotalProcessorTime, Stopwatch.StartNew());
        var result = await phase();
        return (result, (process.TotalProcessorTime - used) / watch.Elapsed);
    }

    private async Task<string> TimeNewSetsAsync(string prefix, int samples)
    {
        List<double> times = [];
        for (var index = 0; index < samples; index++)
        {
            times.Add((await TimeNewSetAsync($"{prefix}-{index}")).TotalMilliseconds);
            await Task.Delay(ProbeSpacing, cancellation);
        }

        times.Sort();
        double Percentile(double share) => times[(int)Math.Ceiling(share * samples) - 1];
        return $"{Percentile(0.5):F0} / {Percentile(0.99):F0}";
    }

    /// <summary>From the creation of a service to the bind of the last pod that the operator made for it.</summary>
    private Task<TimeSpan> TimeNewSetAsync(string name)
    {
        var service = FullCluster.NewService(name, "default", ProbeReplicas, cpu: "100m");
        var probe = probes[name] = new();
        cluster.Apply(service);
        return probe.Done.Task.WaitAsync(Patience, cancellation);
    }

    private sealed class Probe
    {
        public long Created { get; } = Stopwatch.GetTimestamp();

        public int Bound { get; set; }

        public TaskCompletionSource<TimeSpan> Done { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
    }
}
