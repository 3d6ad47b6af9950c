using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Matching;

/// <summary>
/// The paper's pricing step: the maximum-weight matching of a service's instances to the hosts that have room, with weights v − y·p.
/// It is exact where a host takes one instance of the service. Otherwise different items do not see each other's size,
/// and it never sees rules, opening costs or more than the shortest distance, so its weight is always an upper bound.
/// </summary>
internal sealed class ServiceMatcher(Packing packing)
{
    private readonly Transportation matching = new();
    private readonly HostSet candidates = new(packing.Problem.HostCount);
    private readonly PriorityQueue<int, double> best = new();
    private readonly Dictionary<int, int> columnOf = [];
    private readonly List<int> hostOfColumn = [];
    private readonly List<CompiledItem> itemOfRow = [];
    private readonly Dictionary<Shape, double[]> costsByShape = [];
    private HostPrices? costsAt;

    /// <summary>Of equal hosts, those from this one on are taken first.</summary>
    public int FirstHost { get; set; }

    /// <summary>Fills in a host for each of the service's instances and returns the weight, or null if there is no matching.</summary>
    public double? Match(CompiledService service, HostPrices? prices, Span<int> hosts)
    {
        if (service.Collocation is null || service.Count == 0)
        {
            return Match(service, prices, null, hosts, double.NegativeInfinity);
        }

        double? weight = null;
        foreach (var domain in service.Collocation.HostsByDomain)
        {
            var better = Match(service, prices, domain, hosts, toBeat: weight ?? double.NegativeInfinity);
            weight = better ?? weight;
        }

        return weight;
    }

    private double? Match(CompiledService service, HostPrices? prices, int[]? domain, Span<int> hosts, double toBeat)
    {
        matching.Reset(
            (int)Math.Min(packing.Problem.HostCount, service.Items.Sum(item => (long)service.Count + item.Running.Length)),
            service.MaxPerHost
        );
        columnOf.Clear();
        hostOfColumn.Clear();
        itemOfRow.Clear();
        var weight = 0.0;
        foreach (var item in service.Items)
        {
            weight -= item.Stayers * packing.Problem.LeastMoveCost(item);
            AddRow(item, item.Pinned ? item.Stayers : item.Count);
            AddStays(item, prices, domain);
            if (item.Pinned)
            {
                AddRow(item, item.Count - item.Stayers);
            }

            AddArrivals(item, prices, domain);
        }

        var isMatched = matching.Solve();
        packing.Room.Effort += WorkCosts.Match + (WorkCosts.MatchPerStep * matching.Steps);
        if (!isMatched || weight + matching.Weight <= toBeat)
        {
            return null;
        }

        var (row, next) = (-1, 0);
        foreach (var arc in matching.Arcs)
        {
            if (row < 0 || itemOfRow[row] != itemOfRow[arc.Row])
            {
                next = itemOfRow[arc.Row].First - service.First;
            }

            hosts.Slice(next, arc.Flow).Fill(hostOfColumn[arc.Column]);
            (row, next) = (arc.Row, next + arc.Flow);
        }

        return weight + matching.Weight;
    }

    private void AddRow(CompiledItem item, int supply)
    {
        matching.AddRow(supply);
        itemOfRow.Add(item);
    }

    private void AddStays(CompiledItem item, HostPrices? prices, int[]? domain)
    {
        foreach (var (host, running) in item.Homes ?? [])
        {
            if (domain is null || item.Service.Collocation!.DomainOf[host] == item.Service.Collocation.DomainOf[domain[0]])
            {
                AddArc(
                    host,
                    Math.Min(running, Slots(item, host)),
                    item.ValueOn(host) - (prices?.Cost(item.Shape, host) ?? 0) + packing.Problem.LeastMoveCost(item)
                );
            }
        }
    }

    // In a service of n instances the others fill at most n − 1 hosts, so an item needs arcs only to its n best.
    private void AddArrivals(CompiledItem item, HostPrices? prices, int[]? domain)
    {
        var enough = item.Service.Count;
        var isIndifferent = prices is null && item.ValueByHost is null;
        var threshold = double.NegativeInfinity;
        var costs = prices is null ? null : CostsOf(item.Shape, prices);
        packing.Room.Scan(item.Kind, candidates, domain);
        foreach (var host in candidates.From(FirstHost))
        {
            packing.Room.Effort += WorkCosts.MatchPerHost;
            var weight = item.ValueOn(host) - (costs?[host] ?? 0);
            if (weight <= threshold || (item.Homes is not null && Slots(item, host) <= item.RunningOn(host)))
            {
                continue;
            }

            best.Enqueue(host, weight);
            if (best.Count > enough)
            {
                best.Dequeue();
            }

            if (best.Count == enough)
            {
                best.TryPeek(out _, out threshold);
                if (isIndifferent)
                {
                    break;
                }
            }
        }

        while (best.TryDequeue(out var host, out var weight))
        {
            AddArc(host, Slots(item, host) - item.RunningOn(host), weight);
        }
    }

    private void AddArc(int host, int capacity, double weight)
    {
        var column = columnOf.NumberOf(host);
        if (column == hostOfColumn.Count)
        {
            hostOfColumn.Add(host);
        }

        packing.Room.Effort += WorkCosts.MatchPerArc;
        matching.AddArc(column, capacity, weight);
    }

    private int Slots(CompiledItem item, int host) => packing.Room.Slots(item.Shape, host, Math.Min(item.Count, item.MaxPerHost));

    private double[] CostsOf(Shape shape, HostPrices prices)
    {
        if (!ReferenceEquals(prices, costsAt) || costsByShape.Count > SizeLimits.MostCachedShapes)
        {
            costsByShape.Clear();
            costsAt = prices;
        }

        if (!costsByShape.TryGetValue(shape, out var costs))
        {
            costs = [.. prices.PoolOf.Select((_, host) => prices.Cost(shape, host))];
            costsByShape[shape] = costs;
        }

        return costs;
    }
}
