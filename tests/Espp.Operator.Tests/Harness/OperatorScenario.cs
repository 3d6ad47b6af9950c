using System.Collections.Concurrent;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Configuration;
using Espp.Operator.Tests.Backends;
using Espp.Placement.Plans;
using Espp.Simulator.Cluster.Api;
using Microsoft.Extensions.Logging;

namespace Espp.Operator.Tests.Harness;

/// <summary>
/// A story about the operator. Whatever else it checks, it fails if a node was overbooked, if an eviction lacked its UID,
/// or if the operator logged an error.
/// </summary>
public abstract class OperatorScenario : Scenario
{
    private readonly ConcurrentQueue<string> errors = new();
    private Gateway? gateway;
    private OperatorProbe? probe;

    /// <summary>The default policy, with its waits shortened.</summary>
    internal static PlacementPolicy Brisk { get; } =
        new()
        {
            MinRunTime = TimeSpan.Zero,
            FailureBackoff = TimeSpan.FromSeconds(1),
            LonePodDelay = TimeSpan.FromMilliseconds(500),
            TerminationSlack = TimeSpan.FromSeconds(2),
        };

    /// <summary>As <see cref="Brisk"/>, with a repair deadline that passes at once.</summary>
    internal static PlacementPolicy Impatient { get; } = Brisk with { RepairDeadline = TimeSpan.FromMilliseconds(500) };

    /// <summary>What operators ask of the cluster passes through here.</summary>
    internal Gateway Operator => gateway!;

    /// <summary>Looks into the in-process operator that was started last.</summary>
    internal OperatorProbe Probe => probe ?? throw new InvalidOperationException("The scenario has started no operator in this process.");

    internal OperatorOptions Options =>
        new()
        {
            Policy = Brisk,
            Kubeconfig = Operator.Kubeconfig,
            LeaseNamespace = Cluster.Namespace,
            Tick = TimeSpan.FromMilliseconds(200),
            PollInterval = TimeSpan.FromMilliseconds(500),
        };

    internal IReadOnlyList<JsonObject> Plans => Cluster.List(ResourceKind.PlacementPlan);

    /// <summary>Each pod that has had a node, in the order in which they got one.</summary>
    internal List<StoredObject> EverBound =>
        [.. Cluster.PodHistory.Select(change => change.Latest).Where(pod => pod.IsBound).DistinctBy(pod => pod.Uid)];

    /// <summary>The <c>app</c> label of each bound pod that was evicted or deleted, in order.</summary>
    internal List<string> Disrupted =>
        [
            .. Cluster
                .PodHistory.Where(change =>
                    change.Latest is { IsBound: true, IsFinished: false } && change.After is not { IsTerminating: false }
                )
                .DistinctBy(change => change.Latest.Uid)
                .Select(change => change.Latest.Labels["app"]),
        ];

    public override async ValueTask DisposeAsync()
    {
        GC.SuppressFinalize(this);
        if (gateway is not null && TestContext.Current.TestState?.Result == TestResult.Failed)
        {
            TestContext.Current.TestOutputHelper?.WriteLine(ClusterSummary.Of(Cluster));
        }

        await base.DisposeAsync();
        if (gateway is not null)
        {
            Assert.Empty(errors);
            Assert.DoesNotContain(Cluster.PodHistory, change =>
                change.Latest.ToJson().Text("status.reason")?.StartsWith("OutOf", StringComparison.Ordinal) == true
            );
            Assert.All(Operator.Writes.Where(Gateway.IsEviction), eviction =>
                Assert.NotNull(JsonNode.Parse(eviction.Body).Text("deleteOptions.preconditions.uid"))
            );
        }
    }

    internal static JsonObject? SchedulingOf(StoredObject pod) => pod.ToJson().Condition("PodScheduled");

    internal override async Task Given(Backend backend, params JsonObject[] manifests)
    {
        await base.Given(backend, manifests);
        gateway = await Gateway.OpenAsync(Cluster);
    }

    /// <summary>A cluster with <see cref="Build.Tiers"/>, these objects and an operator.</summary>
    internal Task Running(Backend backend, params JsonObject[] manifests) => Running(backend, Brisk, manifests);

    internal async Task Running(Backend backend, PlacementPolicy policy, params JsonObject[] manifests)
    {
        await Given(backend, [.. Tiers(), .. manifests]);
        await StartOperator(policy);
    }

    internal Task<OperatorHost> StartOperator(PlacementPolicy policy) => StartOperator(Options with { Policy = policy });

    internal Task<OperatorHost> StartOperator(TimeProvider clock) => StartOperator(Options with { Time = clock });

    /// <summary>Starts one in this process. Disposing it early is a graceful shutdown.</summary>
    internal async Task<OperatorHost> StartOperator(OperatorOptions? options = null)
    {
        var output = TestContext.Current.TestOutputHelper!;
        var log = new OperatorLog(
            (level, line) =>
            {
                output.WriteLine($"{DateTime.UtcNow:mm:ss.fff} {line}");
                if (level >= LogLevel.Error)
                {
                    errors.Enqueue(line);
                }
            }
        );
        options ??= Options;
        var host = await OperatorHost.StartAsync(options with { Logs = log });
        probe = new(host, Cluster, options.Time);
        return Cluster.Keep(host);
    }

    /// <summary>Starts <c>espp run</c> as a process of its own.</summary>
    internal ChildProcess RunOperator(Gateway through, params string[] flags) =>
        Cluster.Keep(
            ChildProcess.Espp(["run", "--urls=http://127.0.0.1:0", $"--lease-namespace={Cluster.Namespace}", .. flags], through.Kubeconfig)
        );

    internal JsonObject? ServiceOf(string name) => Cluster.Find(ResourceKind.ElasticService, name);

    internal List<string> Uids(string app) => [.. Cluster.Pods(app).Where(pod => pod.IsBound).Select(pod => pod.Uid)];

    /// <summary>How many of the pods were ready after each change to one.</summary>
    internal IEnumerable<int> ReadyCounts(string app)
    {
        var ready = new Dictionary<string, bool>();
        foreach (var change in Cluster.PodHistory.Where(change => change.Latest.Labels["app"] == app))
        {
            ready[change.Latest.Uid] = change.After is { IsReady: true, IsActive: true };
            yield return ready.Values.Count(isReady => isReady);
        }
    }

    internal void SetReplicas(string service, int replicas) =>
        Cluster.Edit(ResourceKind.ElasticService, service, "spec.components.0.replicas", replicas);

    internal void RollTemplate(string service, int component = 0) =>
        Cluster.Edit(ResourceKind.ElasticService, service, $"spec.components.{component}.template.metadata.labels.version", "2");

    internal void RollWorkload(ResourceKind kind, string name) =>
        Cluster.Patch(kind, name, "spec: {template: {metadata: {labels: {version: '2'}}}}");

    internal Task Place(params JsonObject[] services)
    {
        Cluster.Apply(services);
        return UntilPlaced([.. services.Select(service => service.Text("metadata.name")!)]);
    }

    /// <summary>Gives the pods a disruption budget, once they are ready, and waits until it counts them.</summary>
    internal async Task Protect(string app, int minAvailable)
    {
        Cluster.Apply(Budget(app, minAvailable));
        await Eventually(() =>
            Assert.Equal(Cluster.NodesOf(app).Count, Cluster.Find(ResourceKind.DisruptionBudget, app).Number("status.currentHealthy"))
        );
    }

    internal Task UntilPlaced(params string[] services) => Task.WhenAll(services.Select(service => UntilPhase(service, "Placed")));

    /// <param name="reason">A pattern for the reason and the message of the condition <c>Placed</c>. Case is ignored.</param>
    internal Task UntilWaiting(string service, string reason = "") => UntilPhase(service, "Pending", reason);

    internal Task UntilPhase(string service, string phase, string reason = "") =>
        Eventually(() =>
        {
            var found = ServiceOf(service);
            var placed = found.Condition("Placed");
            var says = $"{found.Text("status.phase")}, {placed.Text("reason")}: {placed.Text("message")}";
            Assert.True(
                System.Text.RegularExpressions.Regex.IsMatch(says, $"^{phase}, .*(?i:{reason})"),
                $"{service} should be {phase} {reason}, and is {says}"
            );
        });

    /// <summary>Waits until there are exactly so many pods, all ready.</summary>
    internal Task UntilReady(string app, int pods) =>
        Eventually(() => Assert.Equal(Enumerable.Repeat(true, pods), Cluster.Pods(app).Select(pod => pod.IsReady)));

    /// <summary>Waits until there are exactly so many pods, all ready and labelled as version 2.</summary>
    internal Task UntilRolledOut(string app, int replicas) =>
        Eventually(() =>
            Assert.Equal(
                Enumerable.Repeat<(string?, bool)>(("2", true), replicas),
                Cluster.Pods(app).Select(pod => (pod.Labels.GetValueOrDefault("version"), pod.IsReady))
            )
        );

    /// <summary>Waits until the operator has seen the cluster as it is, and has nothing left to do.</summary>
    /// <param name="after">A deadline of the operator's that must have passed too.</param>
    internal Task UntilSettled(TimeSpan after = default) => Probe.UntilSettled(after);

    /// <summary>Applies a service, and asserts that it waits and that no pod is disturbed for it.</summary>
    internal async Task AssertNothingYieldsTo(JsonObject service, string reason = "", TimeSpan after = default)
    {
        await Eventually(Cluster.AssertPodHistoryIsCurrent);
        var before = Disrupted;
        Cluster.Apply(service);
        await UntilSettled(after);
        await UntilWaiting(service.Text("metadata.name")!, reason);
        Assert.Equal(before, Disrupted);
    }

    /// <summary>Waits until the operator has done all that it can while the scenario keeps a plan from finishing.</summary>
    internal Task UntilHeldUpByOnePlan() => Probe.UntilHeldUpByOnePlan();
}
