namespace Espp.Solver.Tests.Support;

/// <summary>An instance on a host. It is an arrival unless it runs there already.</summary>
internal sealed record Placed(Service Service, Item Item, Host Host, bool IsArrival);

/// <summary>The problem's rules, written from the public model's documentation alone, with no thought for speed.</summary>
internal static class Referee
{
    public static (double Value, int Moves)? Judge(Problem problem, Solution solution)
    {
        var chosen = problem.Services.Where(service => solution.Placements.ContainsKey(service.Name)).ToList();
        var hosts = problem.Hosts.ToDictionary(host => host.Name);
        var placed = chosen
            .Select(service =>
                Place(
                    service,
                    [.. service.Items.Select(item => solution.Placements[service.Name][item.Name].Select(name => hosts[name]).ToArray())]
                )
            )
            .ToList();
        return placed.Contains(null) ? null : Judge(problem, chosen, [.. placed.SelectMany(instances => instances!)]);
    }

    /// <summary>Null if the service breaks a rule of its own on these hosts, which are given by item.</summary>
    public static List<Placed>? Place(Service service, IReadOnlyList<Host[]> hosts)
    {
        var placed = new List<Placed>();
        foreach (var (item, own) in service.Items.Zip(hosts))
        {
            var running = item.RunningOn.ToList();
            var instances = own.Select(host => new Placed(service, item, host, !running.Remove(host.Name))).ToList();
            if (
                own.Length != item.Count
                || Exceeds(instances, item.MaxPerHost)
                || !instances.All(IsAllowed)
                || ((item.Pinned || service.Pinned) && Moves(item, instances) > 0)
            )
            {
                return null;
            }

            placed.AddRange(instances);
        }

        var domains = service.CollocateBy is { } key
            ? placed.Select(instance => instance.Host.Labels.GetValueOrDefault(key)).Distinct().ToList()
            : [];
        return Exceeds(placed, service.MaxPerHost) || domains.Count > 1 || domains.Contains(null) ? null : placed;
    }

    public static bool Fits(IEnumerable<Placed> placed) =>
        placed
            .GroupBy(instance => instance.Host.Name)
            .All(onHost =>
                onHost
                    .SelectMany(SizeOf)
                    .GroupBy(amount => amount.Key, amount => (decimal)amount.Value)
                    .All(amounts => amounts.Sum() <= onHost.First().Host.Capacity.GetValueOrDefault(amounts.Key))
            );

    public static (double Value, int Moves)? Judge(Problem problem, IReadOnlyList<Service> chosen, IReadOnlyList<Placed> placed)
    {
        var leftOut = problem
            .Services.Where(service =>
                !chosen.Any(other => other.Name == service.Name || (other.Group is not null && other.Group == service.Group))
            )
            .ToList();
        if (
            leftOut.Any(service => service.Required)
            || chosen.Where(service => service.Group is not null).CountBy(service => service.Group!).Any(group => group.Value > 1)
            || !Fits(placed)
            || !problem.Quotas.All(quota => Holds(quota, placed, chosen.Select(service => service.Name)))
            || !problem.Rules.All(rule => Holds(rule, placed))
        )
        {
            return null;
        }

        var items = placed.GroupBy(instance => (instance.Service.Name, instance.Item.Name), (_, instances) => instances.ToList()).ToList();
        var value =
            placed.Sum(instance => instance.Item.ByHost.GetValueOrDefault(instance.Host.Name)?.Value ?? instance.Item.Value)
            - leftOut.Sum(service => service.Penalty)
            - placed.Select(instance => instance.Host).DistinctBy(host => host.Name).Sum(host => host.OpeningCost)
            - items.Sum(instances => MigrationCost(problem, instances));
        return (value, items.Sum(instances => Moves(instances[0].Item, instances)));
    }

    private static bool Exceeds(List<Placed> instances, int maxPerHost) =>
        maxPerHost > 0 && instances.CountBy(instance => instance.Host.Name).Any(host => host.Value > maxPerHost);

    private static int Moves(Item item, List<Placed> instances) =>
        Math.Min(item.RunningOn.Count, item.Count) - instances.Count(instance => !instance.IsArrival);

    private static bool IsAllowed(Placed instance) =>
        instance.Item.HostLabels.All(label => label.Value.Contains(instance.Host.Labels.GetValueOrDefault(label.Key)))
        && (!instance.IsArrival || instance.Item.AllowedHosts?.Contains(instance.Host.Name) != false);

    private static IReadOnlyDictionary<string, long> SizeOf(Placed instance) =>
        instance.Item.ByHost.GetValueOrDefault(instance.Host.Name)?.Size
        ?? instance.Item.Size.ToDictionary(
            size => size.Key,
            size => (long)Math.Ceiling(size.Value * (decimal)instance.Host.SizeFactors.GetValueOrDefault(size.Key, 1))
        );

    private static double MigrationCost(Problem problem, List<Placed> instances)
    {
        var (service, item, _, _) = instances[0];
        var left = item.RunningOn.ToList();
        instances.Where(instance => !instance.IsArrival).ToList().ForEach(instance => left.Remove(instance.Host.Name));
        var factors =
            problem.MigrationDistances.Count == 0
                ? Moves(item, instances)
                : Cheapest(left, [.. instances.Where(instance => instance.IsArrival).Select(instance => instance.Host)]);
        return service.MigrationCost * item.Value * factors;

        double Cheapest(List<string> from, List<Host> to) =>
            from.Count == 0 || to.Count == 0
                ? 0
                : from.Index()
                    .Min(origin =>
                        to.Index()
                            .Min(target =>
                                Factor(origin.Item, target.Item) + Cheapest(Without(from, origin.Index), Without(to, target.Index))
                            )
                    );

        double Factor(string from, Host to) =>
            problem
                .MigrationDistances.FirstOrDefault(level =>
                    to.Labels.TryGetValue(level.TopologyKey, out var domain)
                    && problem.Hosts.Any(host => host.Name == from && host.Labels.GetValueOrDefault(level.TopologyKey) == domain)
                )
                ?.Factor
            ?? 1;

        static List<T> Without<T>(List<T> list, int index) => [.. list[..index], .. list[(index + 1)..]];
    }

    private static bool Holds(Quota quota, IReadOnlyList<Placed> placed, IEnumerable<string> winners) =>
        quota.Limit.All(limit =>
            placed
                .Where(instance => quota.Services.Contains(instance.Service.Name) && !quota.Charges.ContainsKey(instance.Service.Name))
                .Sum(instance => instance.Item.Size.GetValueOrDefault(limit.Key))
                + winners.Sum(name => quota.Charges.GetValueOrDefault(name)?.GetValueOrDefault(limit.Key) ?? 0)
            <= limit.Value
        );

    private static bool Holds(Rule rule, IReadOnlyList<Placed> placed)
    {
        var judged = placed.Where(IsJudged).ToList();
        var anchors = placed.Where(instance => IsCounted(instance) && !IsJudged(instance) && DomainOf(instance) is not null).ToList();
        return judged.All(arrival =>
            (rule, DomainOf(arrival)) switch
            {
                (ApartRule, null) => true,
                (_, null) => false,
                (ApartRule apart, { } domain) => Count(domain) - (IsCounted(arrival) ? 1 : 0) <= apart.MaxOthers,
                (SpreadRule spread, { } domain) => rule.Existing.ContainsKey(domain)
                    && Count(domain) - (rule.Existing.Count < spread.MinDomains ? 0 : rule.Existing.Keys.Min(Count)) <= spread.MaxSkew,
                (_, { } domain) => rule.Existing.GetValueOrDefault(domain) > 0
                    || anchors.Any(anchor => DomainOf(anchor) == domain)
                    || (
                        anchors.Count + rule.Existing.Values.Sum() == 0
                        && judged.All(other => IsCounted(other) && DomainOf(other) == domain)
                    ),
            }
        );

        bool IsJudged(Placed instance) => instance.IsArrival && instance.Item.Tags.Contains(rule.Tag);
        bool IsCounted(Placed instance) => instance.Item.Tags.Contains(rule.CountedTag ?? rule.Tag);
        string? DomainOf(Placed instance) => instance.Host.Labels.GetValueOrDefault(rule.TopologyKey);
        int Count(string domain) =>
            rule.Existing.GetValueOrDefault(domain) + placed.Count(instance => IsCounted(instance) && DomainOf(instance) == domain);
    }
}
