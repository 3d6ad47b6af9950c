using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Operator.Tests.Soak.Rules;
using Espp.Placement.Plans;
using Espp.Simulator.Cluster;
using Espp.Simulator.Cluster.Api;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Time.Testing;

namespace Espp.Operator.Tests.Soak;

/// <summary>One seed of the soak, on simulated time: a storm of changes and faults, a calm in which to recover, and then silence.</summary>
internal sealed class FaultSimulation : IDisposable
{
    private static readonly TimeSpan Step = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan Storm = TimeSpan.FromMinutes(2);
    private static readonly TimeSpan LongestRecovery = TimeSpan.FromMinutes(30);
    private static readonly Fault[] Faults = [Fault.Conflict, Fault.Throttled, Fault.ServerError, Fault.LostRequest, Fault.LostReply];
    private static readonly ResourceKind[] Stallable =
    [
        ResourceKind.Pod,
        ResourceKind.Pod,
        ResourceKind.Node,
        ResourceKind.ElasticService,
        ResourceKind.PlacementPlan,
        ResourceKind.DisruptionBudget,
    ];

    private static readonly PlacementPolicy Policy = new()
    {
        WorkLimit = 10,
        Threads = 1,
        MaxDisruptions = PlanRules.Cap,
        MinRunTime = TimeSpan.FromSeconds(5),
        RepairDeadline = TimeSpan.FromSeconds(6),
        StepTimeout = TimeSpan.FromSeconds(20),
        TerminationSlack = TimeSpan.FromSeconds(10),
        FailureBackoff = TimeSpan.FromSeconds(3),
        StarvationAfter = TimeSpan.FromHours(1),
    };

    private readonly FakeTimeProvider time = new(new(2030, 1, 7, 0, 0, 0, TimeSpan.Zero));
    private readonly List<Task> shutdowns = [];
    private readonly Random weather;
    private readonly Random network;
    private readonly EmbeddedCluster cluster;
    private readonly World world;
    private readonly Referee referee;
    private Replica replica = null!;
    private double faultRate;

    public FaultSimulation(int seed)
    {
        weather = new(seed);
        network = new(weather.Next());
        cluster = new(time, new(StartDelay: TimeSpan.FromSeconds(1), StopDelay: TimeSpan.FromSeconds(2)), seed);
        world = new(cluster, new(weather.Next()), time);

        // Before the referee, so that the trace ends with the write that broke a rule.
        Chronicle = new(cluster, time);
        referee = new(cluster, world.Tenants, time);
        referee.Violated += violation => Chronicle.Violate($"{violation}");
    }

    public Chronicle Chronicle { get; }

    public async Task RunAsync()
    {
        Array.ForEach([.. Schemas.Definitions], cluster.Apply);
        world.Begin();
        faultRate = 0.02 + (weather.NextDouble() * 0.2);
        await StartReplicaAsync();
        await PassAsync(Storm, during: DisturbAsync);

        Chronicle.Note("the storm ends");
        faultRate = 0;
        var calmSince = time.GetUtcNow();
        world.Heal();
        await RestartIfAsync(replica.IsKilled);
        await PassAsync(
            LongestRecovery,
            until: () =>
                time.GetUtcNow() - calmSince > RestRules.Quiet
                && referee.Seen.Silence > RestRules.Quiet
                && referee.Seen.Stillness > RestRules.Quiet
                && !referee.Seen.Tenants.Any(referee.Seen.IsBackingOff)
        );

        referee.JudgeRest();
        shutdowns.Add(replica.Host.DisposeAsync().AsTask());
        while (!shutdowns.TrueForAll(shutdown => shutdown.IsCompleted))
        {
            await StepAsync();
        }

        await Task.WhenAll(shutdowns);
    }

    public void Dispose() => cluster.Dispose();

    private async Task PassAsync(TimeSpan longest, Func<Task>? during = null, Func<bool>? until = null)
    {
        for (var end = time.GetUtcNow() + longest; time.GetUtcNow() < end && Chronicle.Violation is null && until?.Invoke() != true;)
        {
            await (during?.Invoke() ?? Task.CompletedTask);
            await StepAsync();
        }
    }

    private async Task StepAsync()
    {
        time.Advance(Step);
        while (ThreadPool.PendingWorkItemCount > 0)
        {
            await Task.Yield();
        }
    }

    private async Task DisturbAsync()
    {
        bool AboutEvery(int seconds) => weather.NextDouble() < Step.TotalSeconds / seconds;

        if (AboutEvery(3))
        {
            world.Act();
        }

        if (AboutEvery(15))
        {
            var (kind, seconds) = (Stallable[weather.Next(Stallable.Length)], weather.Next(1, 6));
            Chronicle.Count("stale watches", $"of {kind.Plural}, for {seconds} s");
            cluster.StallWatches(kind, TimeSpan.FromSeconds(seconds));
        }

        if (AboutEvery(60))
        {
            Chronicle.Count("compactions");
            cluster.Compact();
        }

        await RestartIfAsync(AboutEvery(90) || replica.IsKilled);
    }

    private async Task RestartIfAsync(bool isDue)
    {
        if (isDue)
        {
            Chronicle.Count(replica.IsKilled ? Chronicle.Kills : "shutdowns");
            shutdowns.Add(replica.Host.DisposeAsync().AsTask());
            await StartReplicaAsync();
        }
    }

    private async Task StartReplicaAsync()
    {
        var started = replica = new();
        started.Host = await OperatorHost.StartAsync(
            new()
            {
                Policy = Policy,
                Handler = new FaultInjector(cluster.CreateHandler(), (request, cancellation) => CarryAsync(started, request, cancellation)),
                Time = time,
                Background = new ConcurrentExclusiveSchedulerPair().ExclusiveScheduler,
                PlansKept = 3,
                PollInterval = TimeSpan.FromMinutes(1),
                Logs = new OperatorLog(Hear),
            }
        );
    }

    private void Hear(LogLevel level, string line)
    {
        Chronicle.Note($"operator: {line}");
        if (level >= LogLevel.Error)
        {
            Chronicle.Violate($"the operator logged an error: {line}");
        }
    }

    /// <summary>Delays and fails requests. Kills strike as the operator binds or evicts, which is when they hurt.</summary>
    private async ValueTask<Fault> CarryAsync(Replica sender, ApiRequest request, CancellationToken cancellation)
    {
        if (faultRate > 0 && network.Next(3) == 0)
        {
            await Task.Delay(Step * network.Next(1, 5), time, cancellation);
        }

        sender.IsKilled |= faultRate > 0 && (Gateway.IsBind(request) || Gateway.IsEviction(request)) && network.Next(30) == 0;
        if (sender.IsKilled || network.NextDouble() >= faultRate)
        {
            return sender.IsKilled ? Fault.LostRequest : Fault.None;
        }

        var fault = Faults[network.Next(request.IsWrite ? 0 : 1, Faults.Length)];
        Chronicle.Count("failed requests", request.IsWrite && !Gateway.IsLease(request) ? $"{fault} {request}" : null);
        return fault;
    }

    private sealed class Replica
    {
        public OperatorHost Host { get; set; } = null!;

        public bool IsKilled { get; set; }
    }
}
