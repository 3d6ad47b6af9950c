using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Matching;
using Espp.Solver.Packings;
using Espp.Solver.Simplex;
using Espp.Solver.Tuning;

namespace Espp.Solver.Bounds;

/// <summary>
/// The paper's auction over pools of hosts: a row for each pool and resource, and a column for each matching of a service to pools.
/// It sees moves and anti-collocation and yields resource prices, but does not see fragmentation.
/// </summary>
internal sealed class PooledRelaxation : Relaxation
{
    private readonly Room room;
    private readonly Pools pools;
    private readonly PoolRows rows;
    private readonly int[][] closedHosts;
    private readonly GubSet[] openings;
    private readonly PoolAvailability?[] availabilities;
    private readonly Transportation matching = new();
    private readonly List<CompiledItem> itemOfRow = [];
    private readonly int[] poolLimits;
    private readonly int[] stays;
    private double[][] prices = [];

    /// <param name="start">Must not change while this is in use.</param>
    /// <param name="guess">Each pool's prices start at the mean of its hosts' here.</param>
    public PooledRelaxation(Packing start, Pools pools, HostPrices? guess)
        : this(start, pools, new PoolRows(start, pools))
    {
        for (var pool = 0; guess is not null && pool < pools.Count; pool++)
        {
            foreach (var (resource, row) in rows.RowOf[pool].Index().Where(entry => entry.Item >= 0))
            {
                var price = pools.Hosts[pool].Average(host => guess.ByPool[guess.PoolOf[host]][resource]);
                Duals[FirstCapacityRow + row] = price * rows.Units[row];
            }
        }
    }

    private PooledRelaxation(Packing start, Pools pools, PoolRows rows)
        : base(start, rows.Limits)
    {
        (room, this.pools, this.rows) = (start.Room, pools, rows);
        closedHosts = Array.ConvertAll(pools.Hosts, hosts => Array.FindAll(hosts, host => start.OpeningCost(host) > 0));
        openings = Array.ConvertAll(pools.Hosts, _ => Master.AddSet(1));
        availabilities = new PoolAvailability[Problem.Kinds.Length];
        (poolLimits, stays) = (new int[pools.Count], new int[pools.Count]);
    }

    public HostPrices Prices => new(pools.PoolOf, rows.PricesAt(Duals.AsSpan(FirstCapacityRow)));

    /// <summary>What an instance pays in the cheapest pool that takes it.</summary>
    public double? PriceOf(Kind kind)
    {
        var availability = availabilities[kind.Index];
        availability?.Reprice(prices);
        return availability?.Cheapest;
    }

    protected override double Price(double[] duals, WorkBudget budget)
    {
        prices = rows.PricesAt(duals.AsSpan(FirstCapacityRow));
        var total = 0.0;
        for (var pool = 0; pool < pools.Count; pool++)
        {
            total += PriceOpening(pool);
        }

        foreach (var bidders in BidderClasses)
        {
            var best = bidders.Set.Empty.IsBanned ? double.NegativeInfinity : 0;
            for (var bid = 0; bid < bidders.Bids.Count; bid++)
            {
                if (bidders.Bids[bid].IsPlaceable)
                {
                    var reducedCost = PriceBid(bidders, bid, duals);
                    best = Math.Max(best, reducedCost);
                }
            }

            total += bidders.Set.Size * best;
            Master.Trim(bidders.Set, RelaxationTuning.LeastColumnsKept + bidders.Members.Length);
            room.Charge(budget);
            if (budget.IsSpent)
            {
                return double.PositiveInfinity;
            }
        }

        return total;
    }

    /// <summary>A pool opens the hosts whose capacity is worth more than they cost.</summary>
    private double PriceOpening(int pool)
    {
        var (cost, worth) = (0.0, 0.0);
        Builder.Clear();
        foreach (var host in closedHosts[pool])
        {
            var hostWorth = prices[pool].Select((price, resource) => price * room.Free[resource][host]).Sum();
            room.Effort += WorkCosts.PriceOpeningPerHost;
            if (hostWorth > Problem.OpeningCosts[host])
            {
                (cost, worth) = (cost + Problem.OpeningCosts[host], worth + hostWorth);
                for (var resource = 0; resource < room.Free.Length; resource++)
                {
                    AddEntry(pool, resource, -room.Free[resource][host]);
                }
            }
        }

        Master.PriceIn(openings[pool], -cost, Builder.Rows, Builder.Entries);
        return worth - cost;
    }

    private double PriceBid(BidderClass bidders, int bid, double[] duals)
    {
        var service = bidders.Bids[bid];
        for (var pool = 0; pool < pools.Count; pool++)
        {
            poolLimits[pool] = (int)Math.Min(service.Count, (long)service.MaxPerHost * pools.Hosts[pool].Length);
        }

        matching.Reset(poolLimits);
        itemOfRow.Clear();
        var profit = service.Bidder.Penalty;
        foreach (var item in service.Items)
        {
            profit -= item.Stayers * Problem.LeastMoveCost(item);
            AddRows(item);
        }

        var isMatched = matching.Solve();
        room.Effort += WorkCosts.PoolMatch + (WorkCosts.PoolMatchPerStep * matching.Steps);
        if (!isMatched)
        {
            return double.NegativeInfinity;
        }

        StartColumn(service);
        var reducedCost = profit + matching.Weight - Column.Cost(Builder.Rows, Builder.Entries, duals);
        foreach (ref var arc in matching.Arcs)
        {
            if (arc.Flow > 0)
            {
                var item = itemOfRow[arc.Row];
                var availability = availabilities[item.Kind.Index]!;
                profit += arc.Flow * (arc.Weight + availability.Costs[arc.Column]);
                foreach (var resource in item.Shape.Resources)
                {
                    AddEntry(arc.Column, resource, (double)arc.Flow * availability.Sizes[arc.Column][resource]);
                }
            }
        }

        Master.PriceIn(bidders.Set, profit, Builder.Rows, Builder.Entries, bid);
        return reducedCost;
    }

    private void AddRows(CompiledItem item)
    {
        var countsSlots = (long)availabilities.Length * Problem.HostCount < SizeLimits.MostKindHostPairs;
        availabilities[item.Kind.Index] ??= new(item.Kind, pools, room, countsSlots);
        var availability = availabilities[item.Kind.Index]!;
        availability.Reprice(prices);
        AddRow(item, item.Pinned ? item.Stayers : item.Count);
        if (item.Homes is not null)
        {
            Array.Clear(stays);
            foreach (var (host, running) in item.Homes)
            {
                var pool = pools.PoolOf[host];
                var staying = room.Slots(item.Shape, host, Math.Min(running, Math.Min(item.Count, item.MaxPerHost)));
                matching.AddArc(pool, staying, item.ValueOn(host) + Problem.LeastMoveCost(item) - availability.Costs[pool]);
                stays[pool] += item.Kind.Hosts.Contains(host) && item.ValueByHost is null ? staying : 0;
            }
        }

        if (item.Pinned)
        {
            AddRow(item, item.Count - item.Stayers);
        }

        // The cheapest pools with room for the whole service between them are all that a best matching needs.
        var covered = 0L;
        foreach (var pool in availability.CheapestFirst)
        {
            var slots = Math.Min(availability.Slots[pool], (long)availability.Hosts[pool] * item.MaxPerHost);
            var capacity = (int)Math.Min(item.Count, slots - (item.Homes is null ? 0 : stays[pool]));
            if (capacity > 0)
            {
                room.Effort += item.ValueByHost is null ? 0 : WorkCosts.PoolValuePerHost * pools.Hosts[pool].Length;
                var value = item.ValueByHost is null ? item.Value : pools.Hosts[pool].Max(item.ValueOn);
                matching.AddArc(pool, capacity, value - availability.Costs[pool]);
                covered += Math.Min(capacity, poolLimits[pool]);
            }

            if (covered >= item.Service.Count && item.ValueByHost is null)
            {
                break;
            }
        }
    }

    private void AddRow(CompiledItem item, int supply)
    {
        matching.AddRow(supply);
        itemOfRow.Add(item);
    }

    private void AddEntry(int pool, int resource, double amount)
    {
        var row = rows.RowOf[pool][resource];
        if (row >= 0)
        {
            Builder.Add(FirstCapacityRow + row, amount / rows.Units[row]);
        }
    }
}
