using System.Text.Json;
using System.Text.Json.Nodes;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Tests.Api;

/// <summary>The samples are what users have stored. They must open whole in every release, so add new ones and never edit these.</summary>
public class StoredObjectTests
{
    private const string Service = """
        {"metadata": {"name": "shop", "namespace": "web", "uid": "u1", "generation": 2},
         "spec": {"serviceClassName": "gold",
          "components": [
           {"name": "web", "replicas": 3, "minReplicas": 2, "maxReplicas": 10, "template": {"spec": {"containers": [{"name": "web", "image": "shop:1"}]}},
            "elasticity": {"schedules": [{"cron": "0 9 * * 1-5", "timeZone": "Europe/Berlin", "duration": "8h", "replicas": 6}],
             "utilization": {"resource": "cpu", "targetPercent": 70}, "scaleUpCooldown": "1m", "scaleDownCooldown": "5m"}},
           {"name": "db", "replicas": 2, "selector": {"matchLabels": {"app": "db"}, "matchExpressions": [{"key": "tier", "operator": "In", "values": ["a"]}]}}],
          "placement": {"antiCollocation": {"topologyKey": "rack", "maxPerDomain": 2}, "collocation": {"topologyKey": "zone"}, "migration": "Never", "partialLevels": true},
          "scale": {"component": "web", "replicas": 4, "copiedFrom": "web=3"}},
         "status": {"phase": "Placed", "observedGeneration": 2, "pods": "6/6", "replicas": 4, "selector": "a=b",
          "components": [{"name": "web", "demanded": 4, "admitted": 4, "bound": 4, "ready": 3, "lastScaleTime": "2026-04-02T09:00:00Z"}],
          "conditions": [{"type": "Placed", "status": "True", "reason": "Placed", "message": "m", "observedGeneration": 2, "lastTransitionTime": "2026-04-01T00:00:05Z"}],
          "ledger": {"periodStart": "2026-04-01T00:00:00Z", "periodEnd": "2026-05-01T00:00:00Z", "asOf": "2026-04-02T09:00:00.25Z", "state": "Excused", "hourlyRate": 0.5,
           "fees": 16.5, "downtimeSeconds": 5, "excusedSeconds": 7.5, "availability": 99.99981, "errorBudgetLeftSeconds": 2587, "creditOwed": 0,
           "closedPeriods": [{"periodStart": "2026-03-01T00:00:00Z", "periodEnd": "2026-04-01T00:00:00Z", "fees": 372, "downtimeSeconds": 3000, "availability": 99.88799, "creditOwed": 37.2}]}}}
        """;

    private const string Plan = """
        {"metadata": {"name": "20260402-090000-0000-ab12"},
         "spec": {"purpose": "Optimize", "summary": "s", "value": 2.5, "bound": 2.6, "gap": 4, "gain": 1, "approved": true, "dryRun": false, "omittedActions": 0, "actions": [
          {"step": 0, "type": "Bind", "set": "ElasticService/web/shop", "component": "web", "node": "b", "replaces": "u2", "requests": {"cpu": "500m", "pods": "1"}, "level": "web=4,db=2"},
          {"step": 1, "type": "Evict", "set": "VolcanoPodGroup/web/job", "component": "pods", "pod": "p", "uid": "u2", "node": "a", "reason": "r"}]},
         "status": {"phase": "Failed", "message": "m", "progress": "1/2", "actionStates": ["Done", "Skipped"], "finishedAt": "2026-04-02T09:00:09Z"}}
        """;

    [Fact]
    public void A_service_and_its_ledger_open_whole()
    {
        var service = Read<ElasticService>(ApiKinds.ElasticService, Service);

        Assert.Null(service.Fault);
        AssertSame(Service, service.Spec, service.Status);
    }

    [Fact]
    public void A_plan_opens_whole()
    {
        var plan = Read<PlacementPlan>(ApiKinds.PlacementPlan, Plan);

        AssertSame(Plan, plan.Spec, plan.Status);
    }

    [Fact]
    public void A_template_keeps_its_hash_whatever_the_order_of_its_keys()
    {
        string[] spellings =
        [
            Service,
            Service.Replace("""{"name": "web", "image": "shop:1"}""", """{"image":"shop:1","name":"web"}""", StringComparison.Ordinal),
        ];

        Assert.All(spellings.Select(json => Read<ElasticService>(ApiKinds.ElasticService, json)), service =>
            Assert.Equal("c5fc58f1", PodTemplates.Hash(service, service.Spec.Components[0]))
        );
    }

    [Theory]
    [InlineData("\"replicas\": 3", "\"replicas\": \"three\"", "spec.components[0].replicas: ")]
    [InlineData("\"replicas\": 3", "\"replicas\": 11", "spec.components[0].replicas: ")]
    [InlineData("0 9 * * 1-5", "at nine", "spec.components[0].elasticity.schedules[0].cron: 'at nine'")]
    [InlineData("Europe/Berlin", "Europe/Atlantis", "spec.components[0].elasticity.schedules[0].timeZone: 'Europe/Atlantis'")]
    [InlineData("\"8h\"", "\"8 hours\"", "spec.components[0].elasticity.schedules[0].duration: ")]
    [InlineData("\"component\": \"web\"", "\"component\": \"api\"", "spec.scale.component: ")]
    [InlineData("\"name\": \"db\"", "\"name\": \"web\"", "spec.components: two are named web")]
    public void A_bad_spec_names_its_field_and_loses_no_ledger(string good, string bad, string fault)
    {
        var service = Read<ElasticService>(ApiKinds.ElasticService, Service.Replace(good, bad, StringComparison.Ordinal));

        Assert.StartsWith(fault, service.Fault);
        Assert.Equal(16.5, service.Status!.Ledger!.Fees);
    }

    [Theory]
    [InlineData("0.064", null)]
    [InlineData("\"0.064\"", null)]
    [InlineData("\"cheap\"", "spec.hourlyPrice.cpu: ")]
    [InlineData("\"NaN\"", "spec.hourlyPrice.cpu: ")]
    [InlineData("-1", "spec.hourlyPrice.cpu: ")]
    public void A_price_is_a_number_or_a_string(string price, string? fault)
    {
        var gold = Read<ServiceClass>(
            ApiKinds.ServiceClass,
            $$"""{"metadata": {"name": "gold"}, "spec": {"hourlyPrice": {"cpu": {{price}} } } }"""
        );

        Assert.Equal(fault, gold.Fault?[..fault!.Length]);
        Assert.True(fault is not null || gold.Spec.HourlyPrice["cpu"] == 0.064);
    }

    private static T Read<T>(ObjectKind kind, string json)
        where T : ClusterObject => (T)kind.Read(JsonElement.Parse(json));

    private static void AssertSame(string stored, object spec, object? status)
    {
        var expected = JsonNode.Parse(stored)!.AsObject();
        var actual = JsonSerializer.SerializeToNode(new { spec, status }, ApiJson.Options);
        expected.Remove("metadata");

        Assert.True(JsonNode.DeepEquals(expected, actual), actual!.ToJsonString());
    }
}
