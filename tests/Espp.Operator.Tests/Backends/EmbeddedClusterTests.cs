using System.Net;
using System.Net.Http.Json;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;
using Espp.Simulator.Cluster.Http;
using Microsoft.Extensions.Time.Testing;

namespace Espp.Operator.Tests.Backends;

/// <summary>What a real cluster cannot be made to do on cue: expiry, delays and faults.</summary>
public sealed class EmbeddedClusterTests : IDisposable
{
    private readonly FakeTimeProvider time = new();
    private readonly EmbeddedCluster cluster;

    public EmbeddedClusterTests() => cluster = new(time, new(StartDelay: TimeSpan.FromSeconds(2), StopDelay: TimeSpan.FromSeconds(5)));

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    public void Dispose() => cluster.Dispose();

    [Fact]
    public async Task Compaction_expires_watches_versions_and_continue_tokens()
    {
        Array.ForEach(Nodes(2, cpu: 4), cluster.Apply);
        var page = cluster.Api.Find("/api/v1/nodes?limit=1");
        var since = $"resourceVersion={page.Text("metadata.resourceVersion")}";
        using var open = Watch(since);
        cluster.Apply(ForeignPod("later", on: "node-1", cpu: 1));

        cluster.Compact();

        using var resumed = Watch(since);
        Assert.Equal(410, (await Next(open)).Number("object.code"));
        Assert.Equal(410, (await Next(resumed)).Number("object.code"));
        Assert.Equal(410, cluster.Api.Send(new("GET", $"/api/v1/nodes?continue={page.Text("metadata.continue")}")).Code);
    }

    [Fact]
    public async Task A_stalled_watch_catches_up_then_sends_a_bookmark_and_times_out()
    {
        using var watch = Watch("allowWatchBookmarks=true&timeoutSeconds=90");
        cluster.StallWatches(ResourceKind.Node, TimeSpan.FromSeconds(10));
        cluster.Apply(Node("a", cpu: 4));
        var first = Next(watch);
        using var unstalled = Watch("timeoutSeconds=90");
        Assert.Equal("ADDED", (await Next(unstalled)).Text("type"));
        Assert.False(first.IsCompleted);

        time.Advance(TimeSpan.FromSeconds(90));

        Assert.Equal("ADDED", (await first).Text("type"));
        Assert.Equal("BOOKMARK", (await Next(watch)).Text("type"));
        Assert.Null(await Next(watch));
    }

    [Fact]
    public void A_kubelet_takes_time_to_start_and_to_stop_a_pod()
    {
        var path = ResourceKind.Pod.Path("default", "web");
        string? PhaseAfter(int seconds)
        {
            time.Advance(TimeSpan.FromSeconds(seconds));
            return cluster.Api.Find(path).Text("status.phase");
        }

        cluster.Apply(Node("a", cpu: 4));
        cluster.Apply(ForeignPod("web", on: "a", cpu: 1));
        Assert.Equal(("Pending", "Running"), (PhaseAfter(1), PhaseAfter(1)));

        cluster.Api.Delete(path);
        Assert.Equal(("Running", null), (PhaseAfter(4), PhaseAfter(1)));
    }

    [Fact]
    public void A_pod_can_take_its_whole_grace_period()
    {
        cluster.Apply(Node("a", cpu: 4));
        cluster.Apply(ForeignPod("web", on: "a", cpu: 1).Annotated(Kubelets.StopSecondsAnnotation, Kubelets.WholeGracePeriod));

        cluster.Api.Delete(ResourceKind.Pod.Path("default", "web"), graceSeconds: 900);

        Assert.Single(PodsAfter(899));
        Assert.Empty(PodsAfter(1));
    }

    [Fact]
    public void A_job_waits_twice_as_long_after_each_failure()
    {
        cluster.Apply(Job("batch", 1, Template(cpu: 1)));

        foreach (var seconds in (int[])[10, 20, 40, 80])
        {
            cluster.Api.Delete(ResourceKind.Pod.Path("default"));

            Assert.Empty(PodsAfter(seconds - 1));
            Assert.Single(PodsAfter(1));
        }
    }

    [Fact]
    public void The_other_scheduler_nominates_a_node_and_preempts_again_if_the_room_is_taken()
    {
        var urgent = Template(cpu: 3)
            .Set("spec.schedulerName", PreemptingScheduler.Name)
            .Set("spec.priorityClassName", "system-node-critical");
        cluster.Apply(Node("a", cpu: 4));
        cluster.Apply(ForeignPod("first", on: "a", cpu: 2));
        cluster.Apply(Pod("urgent", urgent));
        Assert.Equal(
            [("first", true, ""), ("urgent", false, "a")],
            PodsAfter(1).Select(pod => (pod.Name, pod.IsTerminating, pod.NominatedNode))
        );

        cluster.Apply(ForeignPod("second", on: "a", cpu: 2));

        Assert.Equal([("second", true), ("urgent", false)], PodsAfter(6).Select(pod => (pod.Name, pod.IsTerminating)));
        Assert.Equal([("urgent", "a")], PodsAfter(6).Select(pod => (pod.Name, pod.NodeName)));
    }

    [Theory]
    [InlineData("POST", "/api/v1/nodes", "{", 400)]
    [InlineData("POST", "/api/v1/nodes", """{"metadata": {"name": "Upper"}}""", 422)]
    [InlineData("POST", "/api/v1/namespaces/absent/pods", "{}", 404)]
    [InlineData("GET", "/api/v1/nodes?labelSelector=a=(", "", 400)]
    [InlineData("GET", "/apis/kubevirt.io/v1", "", 404)]
    [InlineData("DELETE", "/api/v1/namespaces/default", """{"preconditions": {"uid": "another"}}""", 409)]
    public void A_bad_request_is_refused(string method, string url, string body, int code) =>
        Assert.Equal(code, cluster.Api.Send(new(method, url, System.Text.Encoding.UTF8.GetBytes(body))).Code);

    [Fact]
    public void An_object_too_large_for_etcd_is_refused() =>
        Assert.Equal(
            413,
            Assert.Throws<ApiException>(() => cluster.Apply(Node("a", cpu: 4).Annotated("note", new string('x', 2 << 20)))).Code
        );

    [Fact]
    public async Task Over_http_a_throttled_write_has_no_effect_and_one_with_a_lost_reply_has()
    {
        var faults = new Queue<Fault>([Fault.Throttled, Fault.LostReply]);
        await using var server = await LoopbackServer.StartAsync(
            new FaultInjector(cluster.CreateHandler(), (_, _) => new(faults.Dequeue()))
        );
        using var client = new HttpClient { BaseAddress = server.Url };

        using var throttled = await client.PostAsJsonAsync("/api/v1/nodes", Node("a", cpu: 4), Cancellation);
        await Assert.ThrowsAsync<HttpRequestException>(() => client.PostAsJsonAsync("/api/v1/nodes", Node("b", cpu: 4), Cancellation));

        Assert.Equal(
            (HttpStatusCode.TooManyRequests, TimeSpan.FromSeconds(1)),
            (throttled.StatusCode, throttled.Headers.RetryAfter?.Delta)
        );
        Assert.Equal("b", Assert.Single(cluster.Api.List(ResourceKind.Node)).Text("metadata.name"));
    }

    private static async Task<JsonNode?> Next(StreamReader watch) =>
        await watch.ReadLineAsync(Cancellation) is { } line ? JsonNode.Parse(line) : null;

    private List<StoredObject> PodsAfter(int seconds)
    {
        for (var second = 0; second < seconds; second++)
        {
            time.Advance(TimeSpan.FromSeconds(1));
        }

        return cluster.Read(store => store.All(ResourceKind.Pod).ToList());
    }

    private StreamReader Watch(string query) => new(cluster.Api.Send(new("GET", $"/api/v1/nodes?watch=true&{query}")).Events!);
}
