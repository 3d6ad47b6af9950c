using System.Text;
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
    public const string Preemptions = "evictions for another set";
    public const string Moves = "moves";
    public const string Kills = "kills";

    private static readonly TimeSpan Step = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan Storm = TimeSpan.FromMinutes(2);
    private static readonly TimeSpan LongestRecovery = TimeSpan.FromMinutes(15);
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
        MinRunTime = TimeSpan.FromSeconds(5),
        RepairDeadline = TimeSpan.FromSeconds(6),
        StepTimeout = TimeSpan.FromSeconds(20),
        TerminationSlack = TimeSpan.FromSeconds(10),
        FailureBackoff = TimeSpan.FromSeconds(3),
        StarvationAfter = TimeSpan.FromHours(1),
    };

    private readonly FakeTimeProvider time = new(new(2030, 1, 7, 0, 0, 0, TimeSpan.Zero));
    private readonly StringBuilder trace = new();
    private readonly SortedDictionary<string, int> tally = [];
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
        cluster.Changed += Describe;
        referee = new(cluster, world.Tenants, time);
        referee.Violated += violation => Violate($"{violation}");
    }

    /// <summary>The first one, which ends the run.</summary>
    public string? Violation { get; private set; }

    /// <summary>What happened up to the violation.</summary>
    public string Trace => trace.ToString();

    /// <summary>How much there was to judge.</summary>
    public IReadOnlyDictionary<string, int> Tally => tally;

    public async Task RunAsync()
    {
        Array.ForEach([.. Schemas.Definitions], cluster.Apply);
        world.Begin();
        faultRate = 0.02 + (weather.NextDouble() * 0.2);
        await StartReplicaAsync();
        await PassAsync(Storm, during: DisturbAsync);

        Note("the storm ends");
        faultRate = 0;
        var calmSince = time.GetUtcNow();
        world.Heal();
        await RestartIfAsync(replica.IsKilled);
        await PassAsync(
            LongestRecovery,
            until: () => time.GetUtcNow() - calmSince > RestRules.Quiet && referee.Seen.Silence > RestRules.Quiet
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
        for (var end = time.GetUtcNow() + longest; time.GetUtcNow() < end && Violation is null && until?.Invoke() != true;)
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

        if (AboutEvery(4))
        {
            world.Act();
        }

        if (AboutEvery(15))
        {
            var (kind, seconds) = (Stallable[weather.Next(Stallable.Length)], weather.Next(1, 6));
            Count("stale watches", $"of {kind.Plural}, for {seconds} s");
            cluster.StallWatches(kind, TimeSpan.FromSeconds(seconds));
        }

        if (AboutEvery(60))
        {
            Count("compactions");
            cluster.Compact();
        }

        await RestartIfAsync(AboutEvery(90) || replica.IsKilled);
    }

    private async Task RestartIfAsync(bool isDue)
    {
        if (isDue)
        {
            Count(replica.IsKilled ? Kills : "shutdowns");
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
        Note($"operator: {line}");
        if (level >= LogLevel.Error)
        {
            Violate($"the operator logged an error: {line}");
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
        Count("failed requests", request.IsWrite && !Gateway.IsLease(request) ? $"{fault} {request}" : null);
        return fault;
    }

    private void Describe(StoreChange change, ApiRequest request)
    {
        var changed = change.Latest;
        if (request.FromClient && (Gateway.IsBind(request) || (Gateway.IsEviction(request) && change.After is not { IsActive: true })))
        {
            Count(Gateway.IsBind(request) ? "binds" : "evictions", $"{changed.Name} on {changed.NodeName}");
            CountDisruption(changed, request);
        }
        else if (changed.Kind.Is(ResourceKind.PlacementPlan) && change.Before is null)
        {
            Count(
                $"{changed.ToJson().Text("spec.purpose")} plans",
                $"{changed.Name} {changed.ToJson().At("spec.actions")?.ToJsonString()}"
            );
        }
        else if (changed.Kind.Is(ResourceKind.PlacementPlan))
        {
            Note($"{request.Method} {changed} {changed.ToJson().At("status")?.ToJsonString()}");
        }
        else if (changed.Kind.Is(ResourceKind.Pod) && change.Before is not null)
        {
            Note(
                $"{request.Method} {changed.Name} {changed.NodeName}: {(change.After is null ? "gone" : changed.IsTerminating ? "terminating" : changed.Phase)}"
            );
        }
        else if (!changed.Kind.Is(ResourceKind.Lease) && !changed.Kind.Is(ResourceKind.Event) && !changed.Kind.Is(ResourceKind.Definition))
        {
            var isStory = !request.FromClient && (changed.Kind.Is(ResourceKind.Node) || changed.Kind.Is(ResourceKind.ElasticService));
            Note($"{request.Method} {changed} {(isStory ? Encoding.UTF8.GetString(request.Body!) : changed.Phase)}");
        }
    }

    private void CountDisruption(StoredObject pod, ApiRequest request)
    {
        var plan = referee.Seen.RunningPlans().FirstOrDefault(candidate => candidate.Evicts(pod));
        if (Gateway.IsEviction(request) && plan?.Purpose == "Optimize")
        {
            Count(plan.Moves(pod.Uid) ? Moves : Preemptions, detail: null);
        }
    }

    private void Count(string what, string? detail = "")
    {
        tally[what] = tally.GetValueOrDefault(what) + 1;
        if (detail is not null)
        {
            Note($"{what}: {detail}");
        }
    }

    private void Violate(string violation)
    {
        Note(violation);
        Violation ??= violation;
    }

    private void Note(string line)
    {
        if (Violation is null)
        {
            trace.AppendLine(System.Globalization.CultureInfo.InvariantCulture, $"{time.GetUtcNow():mm:ss.f} {line}");
        }
    }

    private sealed class Replica
    {
        public OperatorHost Host { get; set; } = null!;

        public bool IsKilled { get; set; }
    }
}
