using System.Text.Json;

namespace Espp.Solver.Json;

internal static class ProblemWriter
{
    public static string Write(Problem problem) =>
        JsonOutput.Document(json =>
        {
            json.Objects("hosts", problem.Hosts, WriteHost);
            json.Objects("services", problem.Services, WriteService);
            json.OptionalObjects("rules", problem.Rules, WriteRule);
            json.OptionalObjects("quotas", problem.Quotas, WriteQuota);
            json.OptionalObjects("migrationDistances", problem.MigrationDistances, WriteDistance);
        });

    private static void WriteHost(Utf8JsonWriter json, Host host)
    {
        json.WriteString("name", host.Name);
        json.Map("capacity", host.Capacity, json.WriteNumber);
        json.OptionalMap("labels", host.Labels, json.WriteString);
        json.Optional("openingCost", host.OpeningCost);
        json.OptionalMap("sizeFactors", host.SizeFactors, json.WriteNumber);
    }

    private static void WriteService(Utf8JsonWriter json, Service service)
    {
        json.WriteString("name", service.Name);
        json.Optional("maxPerHost", service.MaxPerHost, fallback: 1);
        json.Optional("penalty", service.Penalty);
        json.Optional("required", service.Required);
        json.Optional("migrationCost", service.MigrationCost);
        json.Optional("pinned", service.Pinned);
        json.Optional("collocateBy", service.CollocateBy);
        json.Optional("group", service.Group);
        json.Objects("items", service.Items, WriteItem);
    }

    private static void WriteItem(Utf8JsonWriter json, Item item)
    {
        json.WriteString("name", item.Name);
        json.Map("size", item.Size, json.WriteNumber);
        json.WriteNumber("value", item.Value);
        json.Optional("count", item.Count, fallback: 1);
        json.Optional("maxPerHost", item.MaxPerHost);
        json.OptionalMap("hostLabels", item.HostLabels, json.Strings);
        if (item.AllowedHosts is not null)
        {
            json.Strings("allowedHosts", item.AllowedHosts.Order(StringComparer.Ordinal));
        }

        if (item.HostPreferences is not null)
        {
            json.Map("hostPreferences", item.HostPreferences, json.WriteNumber);
        }

        json.OptionalMap("byHost", item.ByHost, (host, terms) => WriteTerms(json, host, terms));
        json.Optional("runningOn", item.RunningOn);
        json.Optional("pinned", item.Pinned);
        json.Optional("tags", item.Tags);
    }

    private static void WriteTerms(Utf8JsonWriter json, string host, HostTerms terms)
    {
        json.WriteStartObject(host);
        if (terms.Size is not null)
        {
            json.Map("size", terms.Size, json.WriteNumber);
        }

        json.Optional("value", terms.Value, fallback: null);
        json.WriteEndObject();
    }

    private static void WriteRule(Utf8JsonWriter json, Rule rule)
    {
        json.WriteString(
            "kind",
            rule switch
            {
                ApartRule => "apart",
                NearRule => "near",
                _ => "spread",
            }
        );
        json.WriteString("topologyKey", rule.TopologyKey);
        json.WriteString("tag", rule.Tag);
        json.Optional("countedTag", rule.CountedTag);
        json.OptionalMap("existing", rule.Existing, json.WriteNumber);
        json.Optional("maxOthers", (rule as ApartRule)?.MaxOthers);
        json.Optional("maxSkew", (rule as SpreadRule)?.MaxSkew, fallback: 1);
        json.Optional("minDomains", (rule as SpreadRule)?.MinDomains);
    }

    private static void WriteQuota(Utf8JsonWriter json, Quota quota)
    {
        json.WriteString("name", quota.Name);
        json.Strings("services", quota.Services);
        json.Map("limit", quota.Limit, json.WriteNumber);
        json.OptionalMap("charges", quota.Charges, (service, amounts) => json.Map(service, amounts, json.WriteNumber));
    }

    private static void WriteDistance(Utf8JsonWriter json, MigrationDistance distance)
    {
        json.WriteString("topologyKey", distance.TopologyKey);
        json.WriteNumber("factor", distance.Factor);
    }
}
