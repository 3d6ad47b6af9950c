namespace Espp.Solver.Compilation;

/// <summary>Each check returns the first fault, as a path below the object checked, so that no path is built for a valid problem.</summary>
internal static class ProblemValidator
{
    private const int MostInstances = 2_000_000;
    private const double LargestValue = 1e18;
    private const double LargestFactor = 1e6;

    public static void Validate(Problem problem)
    {
        ArgumentNullException.ThrowIfNull(problem);
        HashSet<string> hosts = new(problem.Hosts?.Count ?? 0),
            services = [],
            items = [];
        var instances = 0L;
        var fault = Each("hosts", problem.Hosts, host => Name(host.Name, hosts) ?? Check(host))
            ?? Each("services", problem.Services, service => Name(service.Name, services) ?? Check(service) ?? CheckItems(service))
            ?? Each("rules", problem.Rules, Check)
            ?? Each("quotas", problem.Quotas, quota => Check(quota, services))
            ?? Each("migrationDistances", problem.MigrationDistances, level =>
                Text("topologyKey", level.TopologyKey) ?? Range("factor", level.Factor, 0, LargestFactor)
            );
        if (fault is not null)
        {
            throw new InvalidProblemException(fault.Path, fault.Text);
        }

        Fault? CheckItems(Service service)
        {
            items.Clear();
            return Each("items", service.Items, item => Name(item.Name, items) ?? Check(item, service) ?? AddInstances(item));
        }

        Fault? AddInstances(Item item)
        {
            instances += item.Count;
            return instances > MostInstances ? new("count", $"takes the problem past its limit of {MostInstances} instances.") : null;
        }
    }

    private static Fault? Check(Host host) =>
        Amounts("capacity", host.Capacity)
        ?? Present("labels", host.Labels)
        ?? Range("openingCost", host.OpeningCost, 0, LargestValue)
        ?? Entries("sizeFactors", host.SizeFactors, factor => Range("", factor, 1 / LargestFactor, LargestFactor));

    private static Fault? Check(Service service) =>
        NotNegative("maxPerHost", service.MaxPerHost)
        ?? Range("penalty", service.Penalty, -LargestValue, LargestValue)
        ?? Range("migrationCost", service.MigrationCost, 0, LargestFactor);

    private static Fault? Check(Item item, Service service) =>
        Amounts("size", item.Size)
        ?? Range("value", item.Value, -LargestValue, LargestValue)
        ?? NotNegative("count", item.Count)
        ?? NotNegative("maxPerHost", item.MaxPerHost)
        ?? Entries("hostLabels", item.HostLabels, values => Present("", values))
        ?? Entries("byHost", item.ByHost, Check)
        ?? Each("runningOn", item.RunningOn, _ => null)
        ?? Each("tags", item.Tags, _ => null)
        ?? (
            item.Value < 0 && service.MigrationCost > 0 && item.RunningOn.Count > 0
                ? new("value", "must not be negative where it prices a move.")
                : null
        );

    private static Fault? Check(HostTerms terms) =>
        Present("", terms)
        ?? (terms.Size is null ? null : Amounts("size", terms.Size))
        ?? Range("value", terms.Value ?? 0, -LargestValue, LargestValue);

    private static Fault? Check(Rule rule) =>
        Text("topologyKey", rule.TopologyKey)
        ?? Text("tag", rule.Tag)
        ?? Entries("existing", rule.Existing, count => Range("", count, 0, MostInstances))
        ?? rule switch
        {
            ApartRule apart => NotNegative("maxOthers", apart.MaxOthers),
            SpreadRule spread => NotNegative("maxSkew", spread.MaxSkew) ?? NotNegative("minDomains", spread.MinDomains),
            _ => null,
        };

    private static Fault? Check(Quota quota, HashSet<string> services) =>
        Text("name", quota.Name)
        ?? Amounts("limit", quota.Limit)
        ?? Each("services", quota.Services, name => Known("", name, services))
        ?? Entries("charges", quota.Charges, charge => Amounts("", charge))
        ?? quota.Charges.Keys.Select(name => Known("charges", name, services)).FirstOrDefault(fault => fault is not null);

    private static Fault? Known(string path, string service, HashSet<string> services) =>
        services.Contains(service) ? null : new(path, $"there is no service \"{service}\".");

    private static Fault? Each<T>(string path, IReadOnlyList<T>? list, Func<T, Fault?> check)
    {
        for (var index = 0; index < list?.Count; index++)
        {
            if ((Present("", list[index]) ?? check(list[index])) is { } fault)
            {
                return fault.Under($"{path}[{index}]");
            }
        }

        return Present(path, list);
    }

    private static Fault? Entries<T>(string path, IReadOnlyDictionary<string, T>? map, Func<T, Fault?> check)
    {
        if (map?.Count > 0)
        {
            foreach (var (key, value) in map)
            {
                if (check(value) is { } fault)
                {
                    return fault.Under($"{path}.{key}");
                }
            }
        }

        return Present(path, map);
    }

    private static Fault? Amounts(string path, IReadOnlyDictionary<string, long> amounts) =>
        Entries(path, amounts, amount => NotNegative("", amount));

    /// <summary>Checks a name, and adds it to those taken.</summary>
    private static Fault? Name(string name, HashSet<string> taken)
    {
        if (Text("name", name) is { } fault)
        {
            return fault;
        }

        var isNew = taken.Add(name);
        return isNew ? null : new("name", $"\"{name}\" is used twice.");
    }

    private static Fault? Text(string path, string? text) => string.IsNullOrEmpty(text) ? new(path, "must not be empty.") : null;

    private static Fault? Present(string path, object? value) => value is null ? new(path, "must not be null.") : null;

    private static Fault? NotNegative(string path, long number) => number < 0 ? new(path, $"must not be negative, but is {number}.") : null;

    private static Fault? Range(string path, double number, double least, double most) =>
        number >= least && number <= most
            ? null
            : new(path, FormattableString.Invariant($"must be from {least} to {most}, but is {number}."));

    private sealed record Fault(string Path, string Text)
    {
        public Fault Under(string parent) => this with { Path = Path.Length == 0 || Path[0] == '.' ? parent + Path : $"{parent}.{Path}" };
    }
}
