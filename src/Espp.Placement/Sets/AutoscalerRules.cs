using System.Text.Json;
using System.Text.Json.Nodes;
using Espp.Placement.Api;
using Espp.Placement.Objects;

namespace Espp.Placement.Sets;

/// <summary>
/// Writes a set's anti-collocation into the pods that we create. Autoscalers simulate scheduling from a pod's own spec: without the rule
/// they buy no node for it, and pack its set onto too few. The template's hash leaves it out, so adding it rolls nothing.
/// </summary>
internal static class AutoscalerRules
{
    // With fewer domains than this the smallest count is taken as 0, which makes maxSkew a limit for each domain.
    private const int MoreDomainsThanExist = 1_000_000;

    private static readonly LabelRequirement Marker = new() { Key = Names.AntiCollocationMarker, Operator = "DoesNotExist" };

    public static void AddTo(JsonObject podSpec, ElasticService service, Component component)
    {
        var rule = service.Spec.Placement.AntiCollocation;
        if (rule.MaxPerDomain == 1)
        {
            AddAntiAffinity(podSpec, rule.TopologyKey, Peers(service, component));
        }
        else if (rule.MaxPerDomain > 1)
        {
            AddSpread(podSpec, rule, PodsOf(service));
        }
    }

    /// <summary>Every member but the component's other revisions, whose domain a successor may share.</summary>
    private static IEnumerable<LabelSelector> Peers(ElasticService service, Component component)
    {
        yield return PodsOf(service, Requirement(Names.TemplateHashLabel, "In", component.TemplateHash!));
        yield return PodsOf(service, Requirement(Names.ComponentLabel, "NotIn", component.Name));
        foreach (var selector in service.Spec.Components.Select(other => other.Selector).OfType<LabelSelector>())
        {
            yield return selector;
        }
    }

    private static LabelSelector PodsOf(ElasticService service, params LabelRequirement[] requirements) =>
        new() { MatchLabels = Labels.None.With(Names.ServiceLabel, service.Name), MatchExpressions = requirements };

    private static LabelRequirement Requirement(string key, string comparison, string value) =>
        new()
        {
            Key = key,
            Operator = comparison,
            Values = [value],
        };

    private static void AddAntiAffinity(JsonObject podSpec, string topologyKey, IEnumerable<LabelSelector> peers)
    {
        var antiAffinity = Child<JsonObject>(Child<JsonObject>(podSpec, "affinity", []), "podAntiAffinity", []);
        var terms = Child<JsonArray>(antiAffinity, "requiredDuringSchedulingIgnoredDuringExecution", []);
        foreach (var selector in peers)
        {
            terms?.Add(new JsonObject { ["topologyKey"] = topologyKey, ["labelSelector"] = Marked(selector) });
        }
    }

    private static void AddSpread(JsonObject podSpec, AntiCollocationSpec rule, LabelSelector members)
    {
        var spreads = Child<JsonArray>(podSpec, "topologySpreadConstraints", []);

        // The API server allows one hard constraint for each key, and the template's own comes first.
        bool IsTaken(JsonObject spread) =>
            $"{spread["topologyKey"]}" == rule.TopologyKey && $"{spread["whenUnsatisfiable"]}" != "ScheduleAnyway";
        if (spreads is null || spreads.OfType<JsonObject>().Any(IsTaken))
        {
            return;
        }

        spreads.Add(
            new JsonObject
            {
                ["topologyKey"] = rule.TopologyKey,
                ["maxSkew"] = rule.MaxPerDomain,
                ["minDomains"] = MoreDomainsThanExist,
                ["whenUnsatisfiable"] = "DoNotSchedule",
                ["labelSelector"] = Marked(members),
            }
        );
    }

    private static JsonNode? Marked(LabelSelector selector) =>
        JsonSerializer.SerializeToNode(selector with { MatchExpressions = [.. selector.MatchExpressions, Marker] }, ApiJson.Options);

    /// <summary>Creates the field if it is absent. One of the wrong type gives null, and is left for the API server to refuse.</summary>
    private static T? Child<T>(JsonObject? parent, string name, T empty)
        where T : JsonNode
    {
        parent?[name] ??= empty;
        return parent?[name] as T;
    }
}
