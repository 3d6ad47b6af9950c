using Espp.Solver.Bounds;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Matching;
using Espp.Solver.Packings;
using Espp.Solver.Simplex;

namespace Espp.Solver.Patterns;

/// <summary>
/// Hosts supply slots and services demand them: a row for each kind, and a column for each pattern, which is one way to fill a host.
/// It sees fragmentation, and its patterns say where instances should go, but it takes moves as free.
/// </summary>
internal sealed class PatternRelaxation : Relaxation
{
    /// <summary>The master's basis is dense, so its work grows with the square of this.</summary>
    private const int MostRows = 800;
    private const double MostTableCells = 1e6;

    /// <summary>A table of this many cells costs about as much as searching one host's knapsack.</summary>
    private const double CellsPerSearch = 30_000;
    private const long SearchStepsPerRound = 500_000;

    private readonly ColumnSet[] supplies;
    private readonly double[][] surrogates;
    private readonly List<Offering> offerings = [];
    private readonly KnapsackTable table = new();
    private readonly KnapsackSearch search = new();

    private PatternRelaxation(Packing start, PatternSpace space, Func<CompiledService, double> worth, double[] resourcePrices)
        : base(start, new double[space.Kinds.Count])
    {
        Space = space;
        supplies = Array.ConvertAll(space.Classes, hosts => Master.AddSet(hosts.Hosts.Length));
        surrogates = Array.ConvertAll(space.Classes, hosts => Array.ConvertAll(hosts.Capacity, _ => 1.0));
        foreach (var (index, kind) in space.Kinds.Index())
        {
            Duals[FirstCapacityRow + index] = HostPrices.Cost(kind.Kind.Shape, kind.Kind.Shape.Least, resourcePrices);
        }

        foreach (var demand in Demands)
        {
            foreach (var (bid, service) in demand.Bids.Index().Where(bid => bid.Item.IsPlaceable))
            {
                StartColumn(service);
                Array.ForEach(service.Items, item => Builder.Add(FirstCapacityRow + space.SlotKindOf[item.Kind.Index], item.Count));
                Master.Add(demand.Set, worth(service), Builder.Rows, Builder.Entries, bid);
            }
        }
    }

    public PatternSpace Space { get; }

    /// <summary>By slot kind.</summary>
    public ReadOnlySpan<double> SlotPrices => Duals.AsSpan(FirstCapacityRow);

    /// <param name="worth">What placing a service gains. The bound is true if this is never too low.</param>
    /// <param name="resourcePrices">A first guess at the duals.</param>
    /// <returns>Null if the problem has too many kinds.</returns>
    public static PatternRelaxation? Create(Packing start, Func<CompiledService, double> worth, double[] resourcePrices)
    {
        var kinds = start
            .Problem.Items.Where(item => start.ChosenBid[item.Service.Bidder.Index] is null)
            .DistinctBy(item => item.Kind)
            .Count();
        return kinds + start.QuotaLeft.Length > MostRows ? null : new(start, new(start), worth, resourcePrices);
    }

    public double? PriceOf(Kind kind) => Space.SlotKindOf[kind.Index] is >= 0 and var slot ? SlotPrices[slot] : null;

    /// <summary>Starts the master off with the way that a known placement fills each host.</summary>
    public void Seed(Packing start, Snapshot known)
    {
        var residents = Enumerable
            .Range(0, known.HostOf.Length)
            .Where(instance =>
                known.HostOf[instance] != Packing.Nowhere && start.ChosenBid[Problem.ItemOf[instance].Service.Bidder.Index] is null
            )
            .ToLookup(instance => known.HostOf[instance], instance => Space.SlotKindOf[Problem.ItemOf[instance].Kind.Index]);
        foreach (var hosts in Space.Classes)
        {
            foreach (
                var kinds in hosts
                    .Hosts.Select(host => residents[host].Order().ToArray())
                    .Where(kinds => kinds.Length > 0)
                    .Distinct(SequenceComparer<int>.Instance)
            )
            {
                Builder.Clear();
                Array.ForEach(kinds, kind => Builder.Add(FirstCapacityRow + kind, -1));
                Master.Add(supplies[hosts.Index], -hosts.OpeningCost, Builder.Rows, Builder.Entries);
            }
        }
    }

    /// <summary>The patterns that the master uses on a class, each with its number of hosts.</summary>
    public IEnumerable<((int SlotKind, int Slots)[] Pattern, double Hosts)> PatternsOf(HostClass hosts) =>
        supplies[hosts.Index]
            .Columns.Where(column => Master.AmountOf(column) > 1e-4)
            .Select(column =>
                (column.Rows.Zip(column.Entries, (row, entry) => (row - FirstCapacityRow, (int)-entry)).ToArray(), Master.AmountOf(column))
            );

    protected override double Price(double[] duals, Budget budget)
    {
        var prices = duals[FirstCapacityRow..];
        int[] dearestFirst = [.. Enumerable.Range(0, prices.Length).OrderByDescending(kind => prices[kind])];
        var total = Demands.Sum(demand => demand.Set.Size * demand.Set.BestSurplus(duals));
        budget.Spend(30 * Demands.Length);
        foreach (var family in Space.Families)
        {
            Offering.Collect(Space, family, dearestFirst, prices, offerings);
            budget.Spend(prices.Length * (20 + (2 * offerings.Count)));
            var usesTable = KnapsackTable.CellsFor(family.Largest) < Math.Min(MostTableCells, CellsPerSearch * family.Classes.Length);
            if (usesTable)
            {
                table.Fill(offerings, family.Largest);
                budget.Spend(table.Effort);
            }

            foreach (var hosts in family.Classes)
            {
                if (budget.IsSpent)
                {
                    return double.PositiveInfinity;
                }

                Builder.Clear();
                var worth = usesTable
                    ? table.Read(hosts.Capacity, FirstCapacityRow, Builder)
                    : search.Solve(
                        offerings,
                        hosts.Capacity,
                        surrogates[hosts.Index],
                        500 + (SearchStepsPerRound * hosts.Hosts.Length / Problem.HostCount),
                        FirstCapacityRow,
                        Builder,
                        budget
                    );
                total += hosts.Hosts.Length * Math.Max(0, worth - hosts.OpeningCost);
                Master.Trim(supplies[hosts.Index], 3 + (4 * prices.Length * hosts.Hosts.Length / Problem.HostCount));
                budget.Spend(600);
                if (Offer(hosts) && !usesTable)
                {
                    OfferOthers(family, hosts, dearestFirst, prices, budget);
                }
            }
        }

        return total;
    }

    /// <summary>With many kinds and few classes, one pattern a round is too slow: also offer patterns of the kinds not used so far.</summary>
    private void OfferOthers(HostFamily family, HostClass hosts, int[] dearestFirst, double[] prices, Budget budget)
    {
        double[] unused = [.. prices];
        var others = new List<Offering>();
        for (var left = Math.Min(hosts.Hosts.Length - 1, prices.Length / Space.Classes.Length / 2); left > 0; left--)
        {
            foreach (var row in Builder.Rows)
            {
                unused[row - FirstCapacityRow] = 0;
            }

            Offering.Collect(Space, family, dearestFirst, unused, others);
            Builder.Clear();
            search.Solve(others, hosts.Capacity, [.. surrogates[hosts.Index]], 500, FirstCapacityRow, Builder, budget);
            if (!Offer(hosts))
            {
                return;
            }
        }
    }

    private bool Offer(HostClass hosts) => Master.Offer(supplies[hosts.Index], -hosts.OpeningCost, Builder.Rows, Builder.Entries);
}
