namespace Espp.Solver.Compilation;

/// <summary>Resolves the names by which services refer to hosts, groups, rules and quotas.</summary>
internal sealed class ServiceCompiler
{
    private readonly Problem problem;
    private readonly Dictionary<string, int> hostIndex;
    private readonly Dictionary<string, Topology> topologies = [];
    private readonly Dictionary<string, Bidder> groups = [];
    private readonly Dictionary<IReadOnlyDictionary<string, int>, int[]> preferences = [];
    private int instanceCount;

    public ServiceCompiler(Problem problem)
    {
        this.problem = problem;
        hostIndex = new(problem.Hosts.Count);
        foreach (var host in problem.Hosts)
        {
            hostIndex.Add(host.Name, hostIndex.Count);
        }

        Catalog = new(problem, hostIndex);
        Rules = new(problem.Rules, TopologyOf);
        Distances = problem.MigrationDistances.Count > 0 ? new(problem.MigrationDistances, hostIndex.Count, TopologyOf) : null;
        foreach (var service in problem.Services)
        {
            Add(service);
        }

        if (problem.Quotas.Count > 0)
        {
            AddQuotas();
        }
    }

    public KindCatalog Catalog { get; }

    public RuleCompiler Rules { get; }

    public Distances? Distances { get; }

    public List<Bidder> Bidders { get; } = [];

    public List<CompiledService> Services { get; } = [];

    public List<CompiledItem> Items { get; } = [];

    public List<long> QuotaLimits { get; } = [];

    private static int BindingLimit(int maxPerHost, int count) =>
        maxPerHost > 0 && maxPerHost < count ? maxPerHost : CompiledService.NoLimit;

    private Topology TopologyOf(string key)
    {
        if (!topologies.TryGetValue(key, out var topology))
        {
            topology = new(problem.Hosts, key);
            topologies[key] = topology;
        }

        return topology;
    }

    private void Add(Service source)
    {
        if (source.Group is null || !groups.TryGetValue(source.Group, out var bidder))
        {
            bidder = new(Bidders.Count);
            Bidders.Add(bidder);
            if (source.Group is not null)
            {
                groups[source.Group] = bidder;
            }
        }

        var count = source.Items.Sum(item => item.Count);
        var service = new CompiledService
        {
            Index = Services.Count,
            Source = source,
            Bidder = bidder,
            First = instanceCount,
            Count = count,
            MaxPerHost = BindingLimit(source.MaxPerHost, count),
            Collocation = source.CollocateBy is null ? null : TopologyOf(source.CollocateBy),
        };
        var firstItem = Items.Count;
        foreach (var item in source.Items.Where(item => item.Count > 0))
        {
            Add(item, service);
        }

        service.Items = [.. Items[firstItem..]];
        Services.Add(service);
        bidder.Bids.Add(service);
        bidder.Required |= source.Required;
        bidder.Penalty += source.Penalty;
    }

    private void Add(Item source, CompiledService service)
    {
        int[] running = source.RunningOn.Count == 0 ? [] : [.. source.RunningOn.Select(name => hostIndex.GetValueOrDefault(name, -1))];
        Dictionary<int, int>? homes = null;
        foreach (var host in running)
        {
            if (host >= 0 && KindCatalog.LabelsMatch(source, service.Source, problem.Hosts[host]))
            {
                homes ??= [];
                homes[host] = homes.GetValueOrDefault(host) + 1;
            }
        }

        var item = new CompiledItem
        {
            Index = Items.Count,
            Source = source,
            Service = service,
            Kind = Catalog.KindOf(source, service.Source),
            First = instanceCount,
            Count = source.Count,
            MaxPerHost = Math.Min(BindingLimit(source.MaxPerHost, source.Count), BindingLimit(service.MaxPerHost, source.Count)),
            Value = source.Value,
            ValueByHost = ValuesOf(source),
            Running = running,
            Homes = homes,
            MoveCost = running.Length == 0 ? 0 : service.Source.MigrationCost * source.Value,
            Pinned = running.Length > 0 && (source.Pinned || service.Source.Pinned),
            Preferences = PreferencesOf(source),
            Rules = Rules.Enrol(source),
        };
        Items.Add(item);
        instanceCount += item.Count;
    }

    private ByHost<double>? ValuesOf(Item item)
    {
        Dictionary<int, double>? values = null;
        foreach (var (name, terms) in item.ByHost)
        {
            if (terms.Value is { } value && hostIndex.TryGetValue(name, out var host))
            {
                values ??= [];
                values[host] = value;
            }
        }

        return values is null ? null : new(values, hostIndex.Count);
    }

    private int[]? PreferencesOf(Item item)
    {
        if (item.HostPreferences is not { Count: > 0 } scores)
        {
            return null;
        }

        if (!preferences.TryGetValue(scores, out var byHost))
        {
            byHost = [.. problem.Hosts.Select(host => scores.GetValueOrDefault(host.Name))];
            preferences[scores] = byHost;
        }

        return byHost;
    }

    private void AddQuotas()
    {
        var byName = Services.ToDictionary(service => service.Source.Name);
        foreach (var quota in problem.Quotas)
        {
            foreach (var (resource, limit) in quota.Limit.OrderBy(entry => entry.Key, StringComparer.Ordinal))
            {
                foreach (var service in quota.Services.Union(quota.Charges.Keys).Select(name => byName[name]))
                {
                    var use = quota.Charges.TryGetValue(service.Source.Name, out var charge)
                        ? charge.GetValueOrDefault(resource)
                        : service.Items.Sum(item => (decimal)item.Source.Size.GetValueOrDefault(resource) * item.Count);
                    service.IsPlaceable &= use <= limit;
                    service.QuotaUse = [.. service.QuotaUse, (QuotaLimits.Count, (long)Math.Min(use, long.MaxValue))];
                }

                QuotaLimits.Add(limit);
            }
        }
    }
}
