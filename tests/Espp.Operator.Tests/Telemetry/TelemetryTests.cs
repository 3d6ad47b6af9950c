using System.Collections.Concurrent;
using System.Net;
using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Espp.Manifests;
using Espp.Operator.Telemetry;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Http;

namespace Espp.Operator.Tests.Telemetry;

/// <summary>Meters and spans are shared by a whole process, so each operator here runs as its own.</summary>
public sealed partial class TelemetryTests : Scenario
{
    private static readonly HttpClient Http = new();

    private static JsonObject TeamQueue =>
        Manifest(ResourceKind.ServiceQueue, "team").With("spec", "{namespaceSelector: {}, guarantee: {cpu: '1'}, limit: {cpu: '4'}}");

    [Fact]
    public async Task Metrics_count_by_class_and_name_no_tenant()
    {
        await Given(
            Backend.Embedded,
            [.. Tiers(), .. Nodes(2, cpu: 4), Service("shop", "gold", replicas: 2, cpu: 3), Service("batch", "silver", replicas: 2, cpu: 3)]
        );
        var (_, url) = await StartAsync();

        await Eventually(() =>
        {
            var samples = Scrape(url);
            Assert.Equal("1", samples.GetValueOrDefault("espp_leader{}"));
            Assert.Equal("12", samples.GetValueOrDefault("""espp_revenue_hourly{class="gold"}"""));
            Assert.Equal("12", samples.GetValueOrDefault("espp_revenue_bound{}"));
            Assert.Equal("1", samples.GetValueOrDefault("""espp_sets{class="silver",phase="Pending"}"""));
            Assert.Equal("2", samples.GetValueOrDefault("""espp_pods_pending{class="silver"}"""));
            Assert.Equal("0", samples.GetValueOrDefault("""espp_actions_total{result="failed",type="Evict"}"""));
        });
        Assert.DoesNotContain(Scrape(url).Keys, series => Regex.IsMatch(series, $"shop|batch|node-1|{Cluster.Namespace}"));
    }

    [Fact]
    public async Task A_queue_shows_in_the_metrics_and_on_the_dashboard()
    {
        await Given(
            Backend.Embedded,
            [.. Tiers(), Node("a", cpu: 8), TeamQueue, Service("shop", "gold", 1, cpu: 3), Service("batch", "silver", 1, cpu: 3)]
        );
        var (_, url) = await StartAsync();

        await Eventually(() =>
        {
            var samples = Scrape(url);
            string[] gauges = ["used", "guarantee", "limit", "borrowed"];
            Assert.Equal(
                ["3", "1", "4", "2"],
                gauges.Select(gauge => samples.GetValueOrDefault($$"""espp_queue_{{gauge}}{queue="team",resource="cpu"}"""))
            );
            Assert.Equal("1", samples.GetValueOrDefault("""espp_queue_waiting_sets{queue="team"}"""));
        });
        var overview = JsonNode.Parse(
            await Http.GetStringAsync(new Uri($"{url}".TrimEnd('/') + "/dashboard/state"), TestContext.Current.CancellationToken)
        );
        Assert.Equal("2", overview.Text("queues.0.borrowed.cpu"));
    }

    [Fact]
    public async Task The_bound_shows_what_a_plan_that_awaits_approval_would_add()
    {
        await Given(Backend.Embedded, [.. Tiers(), .. Nodes(1, cpu: 4), Service("batch", "silver", replicas: 1, cpu: 4)]);
        var (_, url) = await StartAsync(flags: ["--mode=approve", "--min-run-time=0s"]);
        await Eventually(() => Assert.Single(Cluster.NodesOf("batch")));

        Cluster.Apply(Service("launch", "platinum", replicas: 1, cpu: 4));

        await Eventually(() =>
        {
            var samples = Scrape(url);
            Assert.Equal("1", samples["""espp_plans_open{phase="AwaitingApproval"}"""]);
            Assert.Equal("4", samples["""espp_revenue_hourly{class="silver"}"""]);

            // The 16 that launch pays, less the cost of an eviction: three tenths of the victim's 4, and 0.04 for its one pod.
            Assert.Equal("14.76", samples.GetValueOrDefault("espp_revenue_bound{}"));
        });
    }

    [Fact]
    public async Task A_standby_is_ready_and_reports_no_cluster_totals()
    {
        await Given(Backend.Embedded, [.. Tiers(), .. Nodes(1, cpu: 4)]);
        var (_, leader) = await StartAsync();
        var (_, standby) = await StartAsync();

        Assert.Equal("1", Scrape(leader)["espp_nodes{}"]);
        Assert.Equal("0", Scrape(standby)["espp_leader{}"]);
        Assert.DoesNotContain("espp_nodes{}", Scrape(standby).Keys);
    }

    [Fact]
    public async Task Every_metric_that_the_chart_and_the_manual_name_is_exported()
    {
        await Given(Backend.Embedded, [.. Tiers(), .. Nodes(1, cpu: 4), TeamQueue, Service("shop", "gold", replicas: 1, cpu: 2)]);
        var (_, url) = await StartAsync();
        string[] files = ["charts/espp/files/alerts.yaml", "charts/espp/files/grafana.json", "docs/operations.md"];
        var named = files.SelectMany(file => MetricUse().Matches(Checkout.Text(file))).ToList();

        Assert.NotEmpty(named);
        await Eventually(() =>
        {
            var exported = Scrape(url).Keys;
            Assert.All(named, use =>
                Assert.Contains(exported, series => Regex.IsMatch(series, $"^{use.Groups["name"]}(_bucket)?{{.*{use.Groups["label"]}"))
            );
        });
    }

    [Fact]
    public async Task Logs_are_json_and_a_cycle_is_exported_with_a_span_for_each_phase()
    {
        await Given(Backend.Embedded, [.. Tiers(), .. Nodes(1, cpu: 4), Service("shop", "gold", replicas: 1, cpu: 1)]);
        var collector = new Collector();
        var server = Cluster.Keep(await LoopbackServer.StartAsync(collector));
        var (espp, _) = await StartAsync([
            ("OTEL_EXPORTER_OTLP_ENDPOINT", $"{server.Url}"),
            ("OTEL_EXPORTER_OTLP_PROTOCOL", "http/protobuf"),
        ]);
        await Eventually(() => Assert.Single(Cluster.NodesOf("shop")));

        // Shutting down flushes the exporters.
        Assert.Equal(0, await espp.TerminateAsync());

        Assert.All(["cycle", "snapshot", "solve", "plan", "act", "report"], span =>
            Assert.Contains(span, collector.Received["/v1/traces"], StringComparison.Ordinal)
        );
        Assert.Contains("espp.actions", collector.Received["/v1/metrics"], StringComparison.Ordinal);
        var records = espp.Output.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => JsonNode.Parse(line));
        Assert.Contains(records.ToList(), record => record.Text("State.Role") == "Leader" && record.Text("Timestamp") is not null);
    }

    [Fact]
    public void The_history_keeps_a_day_in_a_bounded_number_of_points()
    {
        var start = DateTimeOffset.UnixEpoch;
        var points = Enumerable
            .Range(0, 3000)
            .Select(minute => new ValuePoint(start.AddMinutes(minute), minute, null))
            .Aggregate(System.Collections.Immutable.ImmutableList<ValuePoint>.Empty, ValueHistory.Append);

        Assert.InRange(points.Count, 200, 600);
        Assert.Equal(2999, points[^1].Value);
        Assert.InRange(points[^1].At - points[0].At, TimeSpan.FromHours(20), TimeSpan.FromHours(24));
        Assert.Same(points, ValueHistory.Append(points, points[^1] with { At = start.AddDays(3) }));
    }

    private static Dictionary<string, string> Scrape(string url) =>
        Http.GetStringAsync($"{url}/metrics")
            .GetAwaiter()
            .GetResult()
            .Split('\n', StringSplitOptions.RemoveEmptyEntries)
            .Where(line => line[0] != '#')
            .ToDictionary(
                line => Regex.Replace(line[..(line.LastIndexOf('}') + 1)], "otel_scope_\\w+=\"[^\"]*\",?", ""),
                line => line[(line.LastIndexOf('}') + 2)..].Split(' ')[0]
            );

    [GeneratedRegex(@"\b(?<name>(espp|dotnet)_[a-z_]+)(\{(?<label>\w+=""\w+"")\})?")]
    private static partial Regex MetricUse();

    private async Task<(ChildProcess Process, string Url)> StartAsync((string, string)[]? environment = null, string[]? flags = null)
    {
        var espp = Cluster.Keep(
            ChildProcess.Espp(["run", "--urls=http://127.0.0.1:0", .. flags ?? []], Cluster.Kubeconfig, environment ?? [])
        );
        await Eventually(() => Assert.Contains("Serving on", espp.Output, StringComparison.Ordinal));
        var url = Regex.Match(espp.Output, "Serving on ([^\"]+)").Groups[1].Value;
        await Eventually(() => Assert.Equal(HttpStatusCode.OK, Http.Send(new(HttpMethod.Get, $"{url}/readyz")).StatusCode));
        return (espp, url);
    }

    private sealed class Collector : HttpMessageHandler
    {
        /// <summary>By path: the protobuf bodies as text, in which names can be read.</summary>
        public ConcurrentDictionary<string, string> Received { get; } = new();

        protected override async Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
        {
            var body = Encoding.Latin1.GetString(await request.Content!.ReadAsByteArrayAsync(cancellationToken));
            Received.AddOrUpdate(request.RequestUri!.AbsolutePath, body, (_, earlier) => earlier + body);
            return new(HttpStatusCode.OK);
        }
    }
}
