namespace Espp.Solver.Json;

internal sealed class ProblemReader
{
    // Equal lists and maps become one object, which the solver then reads once.
    private readonly Dictionary<string, IReadOnlySet<string>> hostSets = [];
    private readonly Dictionary<string, IReadOnlyDictionary<string, int>> preferences = [];

    public Problem Read(JsonField root)
    {
        root.Allow("hosts", "services", "rules", "quotas", "migrationDistances");
        return new()
        {
            Hosts = root.Required("hosts").List(ReadHost),
            Services = root.Required("services").List(ReadService),
            Rules = root.OptionalList("rules", ReadRule),
            Quotas = root.OptionalList("quotas", ReadQuota),
            MigrationDistances = root.OptionalList("migrationDistances", ReadDistance),
        };
    }

    private static Host ReadHost(JsonField host)
    {
        host.Allow("name", "capacity", "labels", "openingCost", "sizeFactors");
        return new()
        {
            Name = host.Required("name").Text(),
            Capacity = Amounts(host.Required("capacity")),
            Labels = host.OptionalMap("labels", Text),
            OpeningCost = host.Optional("openingCost")?.Number() ?? 0,
            SizeFactors = host.OptionalMap("sizeFactors", factor => factor.Number()),
        };
    }

    private Service ReadService(JsonField service)
    {
        service.Allow("name", "items", "maxPerHost", "penalty", "required", "migrationCost", "pinned", "collocateBy", "group");
        return new()
        {
            Name = service.Required("name").Text(),
            Items = service.Required("items").List(ReadItem),
            MaxPerHost = service.Optional("maxPerHost")?.Count() ?? 1,
            Penalty = service.Optional("penalty")?.Number() ?? 0,
            Required = service.Optional("required")?.Flag() ?? false,
            MigrationCost = service.Optional("migrationCost")?.Number() ?? 0,
            Pinned = service.Optional("pinned")?.Flag() ?? false,
            CollocateBy = service.Optional("collocateBy")?.Text(),
            Group = service.Optional("group")?.Text(),
        };
    }

    private Item ReadItem(JsonField item)
    {
        item.Allow(
            "name",
            "size",
            "value",
            "count",
            "maxPerHost",
            "hostLabels",
            "allowedHosts",
            "hostPreferences",
            "byHost",
            "runningOn",
            "pinned",
            "tags"
        );
        return new()
        {
            Name = item.Required("name").Text(),
            Size = Amounts(item.Required("size")),
            Value = item.Required("value").Number(),
            Count = item.Optional("count")?.Count() ?? 1,
            MaxPerHost = item.Optional("maxPerHost")?.Count() ?? 0,
            HostLabels = item.OptionalMap("hostLabels", values => values.List(Text)),
            AllowedHosts = Shared(hostSets, item.Optional("allowedHosts"), hosts => hosts.List(Text).ToHashSet()),
            HostPreferences = Shared(preferences, item.Optional("hostPreferences"), scores => scores.Map(score => score.Count())),
            ByHost = item.OptionalMap("byHost", ReadTerms),
            RunningOn = item.OptionalList("runningOn", Text),
            Pinned = item.Optional("pinned")?.Flag() ?? false,
            Tags = item.OptionalList("tags", Text),
        };
    }

    private static HostTerms ReadTerms(JsonField terms)
    {
        terms.Allow("size", "value");
        return new(terms.Optional("size") is { } size ? Amounts(size) : null, terms.Optional("value")?.Number());
    }

    private static Rule ReadRule(JsonField rule)
    {
        var kind = rule.Required("kind");
        var (parameters, blank) = kind.Text() switch
        {
            "apart" => (
                ["maxOthers"],
                new ApartRule
                {
                    TopologyKey = "",
                    Tag = "",
                    MaxOthers = rule.Optional("maxOthers")?.Count() ?? 0,
                }
            ),
            "near" => (Array.Empty<string>(), (Rule)new NearRule { TopologyKey = "", Tag = "" }),
            "spread" => (
                ["maxSkew", "minDomains"],
                new SpreadRule
                {
                    TopologyKey = "",
                    Tag = "",
                    MaxSkew = rule.Optional("maxSkew")?.Count() ?? 1,
                    MinDomains = rule.Optional("minDomains")?.Count() ?? 0,
                }
            ),
            var other => throw kind.Fault($"must be apart, near or spread, not \"{other}\"."),
        };
        rule.Allow(["kind", "topologyKey", "tag", "countedTag", "existing", .. parameters]);
        return blank with
        {
            TopologyKey = rule.Required("topologyKey").Text(),
            Tag = rule.Required("tag").Text(),
            CountedTag = rule.Optional("countedTag")?.Text(),
            Existing = rule.OptionalMap("existing", count => count.Count()),
        };
    }

    private static Quota ReadQuota(JsonField quota)
    {
        quota.Allow("name", "services", "limit", "charges");
        return new(quota.Required("name").Text(), quota.Required("services").List(Text), Amounts(quota.Required("limit")))
        {
            Charges = quota.OptionalMap("charges", Amounts),
        };
    }

    private static MigrationDistance ReadDistance(JsonField distance)
    {
        distance.Allow("topologyKey", "factor");
        return new(distance.Required("topologyKey").Text(), distance.Required("factor").Number());
    }

    private static T? Shared<T>(Dictionary<string, T> known, JsonField? field, Func<JsonField, T> read)
        where T : class
    {
        if (field is null)
        {
            return null;
        }

        var text = field.RawText;
        if (!known.TryGetValue(text, out var shared))
        {
            shared = read(field);
            known[text] = shared;
        }

        return shared;
    }

    private static string Text(JsonField field) => field.Text();

    private static IReadOnlyDictionary<string, long> Amounts(JsonField field) => field.Map(amount => amount.Amount());
}
