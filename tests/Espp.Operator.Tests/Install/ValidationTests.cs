using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Install;

/// <summary>What a real API server makes of the CRDs. The embedded cluster runs no CEL.</summary>
public sealed class ValidationTests : Scenario
{
    [Fact]
    public async Task A_bad_service_is_refused_with_the_cause()
    {
        await Given(Backend.ControlPlane);
        (string Spec, string Cause)[] cases =
        [
            ("{components: []}", "at least 1 items"),
            ("{components: [{name: Web, template: {}}]}", "components[0].name"),
            ("{components: [{name: web, template: {}}, {name: web, template: {}}]}", "Duplicate value"),
            ("{components: [{name: web}]}", "exactly one of template and selector"),
            ("{components: [{name: web, template: {}, selector: {matchLabels: {a: b}}}]}", "exactly one of template and selector"),
            ("{components: [{name: web, selector: {matchLabels: {}}}]}", "empty selector"),
            ("{components: [{name: web, selector: {matchExpressions: [{key: a, operator: In}]}}]}", "need values"),
            ("{components: [{name: web, template: {}, minReplicas: 2}]}", "minReplicas must not exceed"),
            ("{components: [{name: web, template: {}, replicas: 3, maxReplicas: 2}]}", "must not exceed maxReplicas"),
            ("{components: [{name: web, selector: {matchLabels: {a: b}}, elasticity: {}}]}", "elasticity needs a template"),
            ("{components: [{name: web, template: {}, elasticity: {utilization: {targetPercent: 70}}}]}", "needs maxReplicas"),
            ("{components: [{name: web, template: {}, elasticity: {scaleUpCooldown: 5 minutes}}]}", "scaleUpCooldown"),
            ("{components: [{name: web, template: {}, elasticity: {schedules: [{cron: 8 am, duration: 1h, replicas: 1}]}}]}", "cron"),
            (
                "{components: [{name: web, template: {}, elasticity: {schedules: [{cron: '@daily', duration: 0s, replicas: 1}]}}]}",
                "longer than zero"
            ),
            ("{components: [{name: web, template: {}}], scale: {component: db}}", "name of a component"),
            ("{components: [{name: web, template: {}}], placement: {migration: never}}", "migration"),
        ];

        Assert.All(cases, bad => AssertRefused(Manifest(ResourceKind.ElasticService, "shop").With("spec", bad.Spec), bad.Cause));
        AssertRefused(Service(new('x', 64), null, replicas: 1, cpu: 1), "63");
    }

    [Fact]
    public async Task A_price_is_a_number_or_a_string_and_nothing_else()
    {
        await Given(Backend.ControlPlane);

        foreach (var price in (string[])["2", "0.064", "'0.064'", "'1e-05'"])
        {
            Cluster.Apply(Class("gold", 1).With("spec.hourlyPrice.cpu", price));
            Assert.Equal(price.Trim('\''), Cluster.Find(ResourceKind.ServiceClass, "gold").Text("spec.hourlyPrice.cpu"));
        }

        Assert.All(["-1", "'-1'", "cheap", "true", "[1]", "{a: 1}"], price =>
            AssertRefused(Class("gold", 1).With("spec.hourlyPrice.cpu", price), "hourlyPrice.cpu")
        );
        AssertRefused(Class("gold", 1).With("spec.availability", "'100.5'"), "availability");
        AssertRefused(Class("gold", 1).With("spec.migrationCost", "1.5"), "migrationCost");
        AssertRefused(Class("gold", 1).With("spec.credits", "[{below: 99, percent: 101}]"), "percent");
        AssertRefused(Class("gold", 1).With("spec.billingPeriod", "30s"), "at least 1m");
    }

    [Fact]
    public async Task A_new_service_keeps_its_whole_template_and_has_a_scale()
    {
        var template = Template(cpu: 1).Labelled("app", "shop").Annotated("note", "kept").Set("spec.fieldOfALaterRelease", true);
        await Given(Backend.ControlPlane, Service("shop", null, Component("web", 2, template)));

        Assert.True(
            JsonNode.DeepEquals(template, Cluster.Find(ResourceKind.ElasticService, "shop").Items("spec.components").Single()["template"])
        );
        Assert.Equal("Scale", Cluster.Find(ResourceKind.ElasticService, "shop/scale").Text("kind"));
    }

    [Fact]
    public async Task A_plan_can_be_approved_and_not_otherwise_changed()
    {
        await Given(
            Backend.ControlPlane,
            Manifest(ResourceKind.PlacementPlan, "plan")
                .With("spec", "{purpose: Optimize, value: 2, approved: false, actions: [{type: Evict, set: Pod/a/b, node: one}]}")
        );

        Cluster.Patch(ResourceKind.PlacementPlan, "plan", "spec: {approved: true}");

        Assert.True(Cluster.Find(ResourceKind.PlacementPlan, "plan").IsTrue("spec.approved"));
        Assert.All(["value: 2.5", "gap: 1", "dryRun: true", "actions: null", "actions: [{type: Evict, set: Pod/a/b, node: two}]"], change =>
            Assert.Contains(
                "only approved can be changed",
                Assert.Throws<ApiException>(() => Cluster.Patch(ResourceKind.PlacementPlan, "plan", $"spec: {{{change}}}")).Message,
                StringComparison.Ordinal
            )
        );
    }

    private void AssertRefused(JsonObject manifest, string cause) =>
        Assert.Contains(cause, Assert.Throws<ApiException>(() => Cluster.Apply(manifest)).Message, StringComparison.Ordinal);
}
