using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Placement.Objects;

namespace Espp.Operator.Tests.Install;

public class ChartTests
{
    private static readonly string[] Reads = ["get", "list", "watch"];

    [Fact]
    public async Task The_chart_passes_a_strict_lint() =>
        Assert.Contains(
            "0 chart(s) failed",
            await Tool.Require("helm").RunAsync(["lint", "--strict", Chart.Folder]),
            StringComparison.Ordinal
        );

    [Fact]
    public void The_chart_has_the_version_of_the_code() =>
        Assert.Equal(
            typeof(Names).Assembly.GetName().Version!.ToString(3),
            Yaml(Checkout.Text("charts/espp/Chart.yaml")).Text("appVersion")
        );

    [Fact]
    public async Task The_chart_installs_the_crds_in_the_crds_folder() =>
        AssertSameSpecs(
            Directory.GetFiles(Checkout.PathOf("crds")).SelectMany(Checkout.Manifests),
            (await Chart.RenderAsync()).OfKind("CustomResourceDefinition")
        );

    [Fact]
    public async Task The_demo_has_the_classes_of_the_chart() =>
        AssertSameSpecs(Checkout.Manifests("examples/cluster/classes.yaml"), (await Chart.RenderAsync()).OfKind("ServiceClass"));

    [Fact]
    public async Task A_class_can_be_dropped_and_another_added()
    {
        var manifests = await Chart.RenderAsync("classes.gold=null", "classes.spot.hourlyPrice.cpu=0.01");

        Assert.Equal(["platinum", "silver", "spot"], manifests.OfKind("ServiceClass").Select(manifest => manifest.Text("metadata.name")));
    }

    [Fact]
    public async Task The_operator_runs_without_privileges()
    {
        var manifests = await Chart.RenderAsync();

        Assert.True(manifests.Named("Deployment", "espp").IsTrue("spec.template.spec.securityContext.runAsNonRoot"));
        Assert.True(manifests.OperatorContainer().IsTrue("securityContext.readOnlyRootFilesystem"));
        Assert.Equal(["ALL"], manifests.OperatorContainer().Texts("securityContext.capabilities.drop"));
        Assert.DoesNotContain(await GrantsAsync(), grant => grant.Verb == "*" || grant.Resource is "*" or "secrets" or "configmaps");
        Assert.DoesNotContain(await GrantsAsync(), grant => grant.Resource is "nodes" or "serviceclasses" && !Reads.Contains(grant.Verb));
    }

    [Fact]
    public async Task A_dry_run_may_write_nothing_but_plans() =>
        Assert.Equal(
            ["placementplans", "placementplans/status"],
            (await GrantsAsync("mode=dry-run")).Where(grant => !Reads.Contains(grant.Verb)).Select(grant => grant.Resource).Distinct()
        );

    [Fact]
    public async Task Tenants_cannot_write_a_ledger_or_a_price()
    {
        var rules = (await Chart.RenderAsync()).Named("ClusterRole", "espp-edit").Items("rules");

        Assert.Equal(["elasticservices", "elasticservices/scale"], rules.SelectMany(rule => rule.Texts("resources")));
    }

    [Fact]
    public async Task Nothing_is_exposed_or_exported_by_default()
    {
        var manifests = await Chart.RenderAsync();

        Assert.Contains("--dashboard=local", manifests.OperatorContainer().Texts("args"));
        Assert.DoesNotContain(manifests.OperatorContainer().Items("env"), variable =>
            variable.Text("name")!.StartsWith("OTEL_", StringComparison.Ordinal)
        );
        Assert.DoesNotContain(manifests, manifest =>
            manifest.Text("kind") is "Ingress" or "ServiceMonitor" or "PrometheusRule"
            || manifest.Text("spec.type") is "NodePort" or "LoadBalancer"
        );
    }

    [Fact]
    public async Task Monitoring_is_added_on_request()
    {
        var manifests = await Chart.RenderAsync(
            "telemetry.serviceMonitor=true,telemetry.alertRules=true,telemetry.grafanaDashboard=true,telemetry.labels.release=prometheus"
        );
        var (monitor, service, grafana) = (
            manifests.Named("ServiceMonitor", "espp"),
            manifests.Named("Service", "espp"),
            manifests.Named("ConfigMap", "espp")
        );

        Assert.Subset(service.Map("metadata.labels").ToHashSet(), monitor.Map("spec.selector.matchLabels").ToHashSet());
        Assert.Contains(service.Items("spec.ports"), port => port.Text("name") == monitor.Items("spec.endpoints").Single().Text("port"));
        Assert.Contains(manifests.Named("PrometheusRule", "espp").Items("spec.groups").Single().Items("rules"), rule =>
            rule.Text("alert") == "EsppNoLeader"
        );
        Assert.Equal("ESPP", JsonNode.Parse(grafana.Map("data")["espp.json"]).Text("title"));
        Assert.Equal(("1", "prometheus"), (grafana.Text("metadata.labels.grafana_dashboard"), grafana.Text("metadata.labels.release")));
    }

    [Theory]
    [InlineData("mode=manual", "mode")]
    [InlineData("replica=2", "replica")]
    [InlineData("telemetry.otlpEndpoint=collector:4317", "otlpEndpoint")]
    [InlineData("classes.free.availability=99", "hourlyPrice")]
    public async Task A_bad_value_is_refused_by_name(string value, string named)
    {
        var (exitCode, output) = await Tool.Require("helm").TryAsync(["template", Chart.Folder, $"--set={value}"]);

        Assert.NotEqual(0, exitCode);
        Assert.Contains(named, output, StringComparison.Ordinal);
    }

    private static async Task<List<(string Resource, string Verb)>> GrantsAsync(params string[] values) =>
        [
            .. from rule in (await Chart.RenderAsync(values)).Named("ClusterRole", "espp").Items("rules")
            from resource in rule.Texts("resources")
            from verb in rule.Texts("verbs")
            select (resource, verb),
        ];

    private static void AssertSameSpecs(IEnumerable<JsonObject> expected, IEnumerable<JsonObject> actual)
    {
        static JsonObject ByName(IEnumerable<JsonObject> manifests) =>
            new(manifests.Select(manifest => KeyValuePair.Create(manifest.Text("metadata.name")!, manifest["spec"]?.DeepClone())));

        Assert.Equal(ByName(expected), ByName(actual), EqualityComparer<JsonNode>.Create(JsonNode.DeepEquals));
    }
}
