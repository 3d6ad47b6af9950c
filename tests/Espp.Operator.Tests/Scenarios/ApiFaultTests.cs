using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

public sealed class ApiFaultTests : OperatorScenario
{
    [Theory, EveryBackend]
    public async Task The_first_cycle_waits_for_every_list(Backend backend)
    {
        await Given(
            backend,
            [.. Tiers(), Node("a", cpu: 4), ForeignPod("tenant", on: "a", cpu: 3), Service("shop", "gold", replicas: 1, cpu: 3)]
        );
        var slowList = Operator.Hold(request => request.Path == ResourceKind.Pod.Path());

        await StartOperator();
        await slowList.UntilStruck();

        // A watch starts once its list is in. A renewal of the lease after that shows that the operator has run on since.
        await UntilWatched(ResourceKind.Node, ResourceKind.ServiceClass, ResourceKind.ElasticService, ResourceKind.PlacementPlan);
        await Operator.UntilNext(request => request.IsWrite && Gateway.IsLease(request));
        Probe.AssertNoCycleYet();
        Assert.Empty(Operator.Writes);

        slowList.Lift();
        await UntilWaiting("shop");
        Assert.Empty(Cluster.NodesOf("shop"));
    }

    [Fact]
    public async Task A_long_list_is_read_in_pages_and_again_when_its_token_expires()
    {
        await Given(
            Backend.Embedded,
            [.. Tiers(), Node("a", cpu: 4).Offering("pods", "5000"), Service("shop", "gold", replicas: 1, cpu: 3)]
        );
        Cluster.Apply([
            .. Enumerable.Range(0, 1200).Select(number => ForeignPod($"idle-{number}", on: "a", cpu: 0)),
            ForeignPod("on-the-last-page", on: "a", cpu: 3),
        ]);
        var nextPage = Operator.Hold(request => request.Url.Contains("continue=page", StringComparison.Ordinal));
        await StartOperator();
        await nextPage.UntilStruck();

        Cluster.Embedded.Compact();
        nextPage.Lift();

        await UntilWaiting("shop");
        Assert.Empty(Cluster.NodesOf("shop"));
    }

    [Fact]
    public async Task After_a_410_the_cache_is_listed_again_and_deletions_are_inferred()
    {
        await Running(
            Backend.Embedded,
            Node("a", cpu: 4),
            ForeignPod("tenant", on: "a", cpu: 3),
            Service("shop", "gold", replicas: 1, cpu: 3)
        );
        await UntilWaiting("shop");
        var reconnects = Operator.Hold(request => request.Path == ResourceKind.Pod.Path());
        Cluster.Embedded.Compact();

        Cluster.Api.Delete(ResourceKind.Pod.Path(Cluster.Namespace, "tenant"), graceSeconds: 0);
        Cluster.Embedded.Compact();
        reconnects.Lift();

        await UntilPlaced("shop");
    }

    [Fact]
    public async Task A_stale_watch_causes_neither_extra_pods_nor_overbooking()
    {
        await Running(
            Backend.Embedded,
            Node("a", cpu: 4),
            Service("second", "gold", Selecting("second", 2)),
            Pod("second", Template(cpu: 3).Labelled("app", "second"))
        );
        var binds = Operator.Hold(Gateway.IsBind);
        Cluster.Apply(Service("first", "gold", replicas: 1, cpu: 3));
        await binds.UntilStruck();

        Cluster.Embedded.StallWatches(ResourceKind.Pod, TimeSpan.FromSeconds(3));
        binds.Lift();
        SetReplicas("second", 1);

        await UntilPlaced("first");
        Assert.Equal(2, Cluster.PodHistory.DistinctBy(change => change.Latest.Uid).Count());
        Assert.Single(EverBound);
    }

    [Fact]
    public async Task Pods_are_not_taken_for_lone_ones_while_their_service_is_on_its_way()
    {
        await Running(Backend.Embedded, Nodes(2, cpu: 4));
        await Place(Service("earlier", "gold", replicas: 1, cpu: 1));
        Cluster.Embedded.StallWatches(ResourceKind.ElasticService, TimeSpan.FromHours(1));

        Cluster.Apply(Service("db", "gold", Selecting("db", 3)), StatefulSet("db", 3, Template(cpu: 1)));

        // The operator plans to bind them alone, and then finds their service. The compaction ends the stalled watch.
        await Eventually(() => Assert.Contains(Plans, plan => plan.Text("status.phase") == "Failed"));
        Cluster.Embedded.Compact();
        await UntilWaiting("db");
        Assert.Empty(Cluster.NodesOf("db"));
    }

    [Theory, EveryBackend]
    public async Task A_throttled_bind_is_retried_after_the_time_that_the_server_names(Backend backend)
    {
        await Running(backend, Node("a", cpu: 4));
        Operator.Fail(Gateway.IsBind, Fault.Throttled, times: 1);

        await Place(Service("shop", "gold", replicas: 1, cpu: 1));

        var attempts = Operator.Log.Where(entry => Gateway.IsBind(entry.Request)).Select(entry => entry.At).ToList();
        Assert.Equal(2, attempts.Count);
        Assert.InRange(attempts[1] - attempts[0], TimeSpan.FromSeconds(0.95), TimeSpan.MaxValue);
    }

    [Theory, EveryBackend]
    public async Task Lost_replies_cause_neither_extra_pods_nor_extra_evictions(Backend backend)
    {
        await Running(backend, Nodes(2, cpu: 4));
        var answered = new System.Collections.Concurrent.ConcurrentDictionary<string, bool>();
        Operator.Fail(
            request => request.Method == "POST" && answered.TryAdd(request.Path + System.Text.Encoding.UTF8.GetString(request.Body!), true),
            Fault.LostReply
        );

        await Place(Service("batch", "silver", replicas: 2, cpu: 4));
        await Place(Service("launch", "platinum", replicas: 2, cpu: 4));

        Assert.Equal(["batch", "batch", "launch", "launch"], EverBound.Select(pod => pod.Labels["app"]));
        Assert.Equal(["batch", "batch"], Disrupted);
        await Eventually(() => Assert.All(Plans, plan => Assert.NotEqual("Executing", plan.Text("status.phase"))));
    }

    private Task UntilWatched(params ResourceKind[] kinds) =>
        Eventually(() =>
            Assert.All(kinds, kind => Assert.Contains(Operator.Log, entry => entry.Request.IsWatch && entry.Request.Path == kind.Path()))
        );
}
