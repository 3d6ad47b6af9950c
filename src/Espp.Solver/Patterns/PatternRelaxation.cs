using Espp.Solver.Bounds;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Matching;
using Espp.Solver.Packings;
using Espp.Solver.Simplex;
using Espp.Solver.Tuning;

namespace Espp.Solver.Patterns;

/// <summary>
/// Hosts supply slots and services use them: a row for each kind, and a column for each pattern, which is one way to fill a host.
/// It sees fragmentation, and its patterns say where instances should go, but it takes moves as free.
/// </summary>
internal sealed class PatternRelaxation : Relaxation
{
    private readonly GubSet[] patternSets;
    private readonly double[][] surrogates;
    private readonly List<KnapsackItem> items = [];
    private readonly KnapsackTable table = new();
    private readonly KnapsackSearch search = new();

    private PatternRelaxation(Packing start, PatternSpace space, Func<CompiledService, double> worth, double[] resourcePrices)
        : base(start, new double[space.Kinds.Count])
    {
        Space = space;
        patternSets = Array.ConvertAll(space.Classes, hosts => Master.AddSet(hosts.Hosts.Length));
        surrogates = Array.ConvertAll(space.Classes, hosts => Array.ConvertAll(hosts.Capacity, _ => 1.0));
        foreach (var (index, kind) in space.Kinds.Index())
        {
            Duals[FirstCapacityRow + index] = HostPrices.Cost(kind.Kind.Shape, kind.Kind.Shape.Least, resourcePrices);
        }

        foreach (var bidders in BidderClasses)
        {
            foreach (var (bid, service) in bidders.Bids.Index().Where(bid => bid.Item.IsPlaceable))
            {
                StartColumn(service);
                Array.ForEach(service.Items, item => Builder.Add(FirstCapacityRow + space.SlotKindOf[item.Kind.Index], item.Count));
                Master.Add(bidders.Set, worth(service), Builder.Rows, Builder.Entries, bid);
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
        return kinds + start.QuotaLeft.Length > SizeLimits.MostPatternRows ? null : new(start, new(start), worth, resourcePrices);
    }

    public double? PriceOf(Kind kind)
    {
        var slot = Space.SlotKindOf[kind.Index];
        return slot >= 0 ? SlotPrices[slot] : null;
    }

    /// <summary>Starts the master off with the way that a known placement fills each host.</summary>
    public void Seed(Packing start, FrozenPacking known)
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
                Master.Add(patternSets[hosts.Index], -hosts.OpeningCost, Builder.Rows, Builder.Entries);
            }
        }
    }

    /// <summary>The patterns that the master uses on a class, each with its number of hosts.</summary>
    public IEnumerable<((int SlotKind, int Slots)[] Pattern, double Hosts)> PatternsOf(HostClass hosts) =>
        patternSets[hosts.Index]
            .Columns.Where(column => Master.AmountOf(column) > RelaxationTuning.LeastPatternAmount)
            .Select(column =>
                (column.Rows.Zip(column.Entries, (row, entry) => (row - FirstCapacityRow, (int)-entry)).ToArray(), Master.AmountOf(column))
            );

    protected override double Price(double[] duals, WorkBudget budget)
    {
        var prices = duals[FirstCapacityRow..];
        int[] byFallingPrice = [.. Enumerable.Range(0, prices.Length).OrderByDescending(kind => prices[kind])];
        var total = BidderClasses.Sum(bidders => bidders.Set.Size * bidders.Set.BestReducedCost(duals));
        budget.Spend(WorkCosts.PriceBidderClass * BidderClasses.Count);
        foreach (var family in Space.Families)
        {
            KnapsackItem.Collect(Space, family, byFallingPrice, prices, items);
            budget.Spend(prices.Length * (WorkCosts.CollectKind + (WorkCosts.CollectKindPerItem * items.Count)));
            var mostCells = Math.Min(SizeLimits.MostTableCells, SizeLimits.TableCellsPerSearch * family.Classes.Length);
            var usesTable = KnapsackTable.CellsFor(family.Largest) < mostCells;
            if (usesTable)
            {
                table.Fill(items, family.Largest);
                budget.Spend(table.Effort);
            }

            foreach (var hosts in family.Classes)
            {
                if (budget.IsSpent)
                {
                    return double.PositiveInfinity;
                }

                Builder.Clear();
                double worth;
                if (usesTable)
                {
                    worth = table.Read(hosts.Capacity, FirstCapacityRow, Builder);
                }
                else
                {
                    var extraSteps = RelaxationTuning.KnapsackStepsPerRound * hosts.Hosts.Length / Problem.HostCount;
                    var steps = RelaxationTuning.LeastKnapsackSteps + extraSteps;
                    worth = search.Solve(items, hosts.Capacity, surrogates[hosts.Index], steps, FirstCapacityRow, Builder, budget);
                }

                total += hosts.Hosts.Length * Math.Max(0, worth - hosts.OpeningCost);
                var share = RelaxationTuning.PatternsKeptPerRow * prices.Length * hosts.Hosts.Length / Problem.HostCount;
                Master.Trim(patternSets[hosts.Index], RelaxationTuning.LeastColumnsKept + share);
                budget.Spend(WorkCosts.PriceHostClass);
                var isAdded = PriceIn(hosts);
                if (isAdded && !usesTable)
                {
                    PriceInOthers(family, hosts, byFallingPrice, prices, budget);
                }
            }
        }

        return total;
    }

    /// <summary>
    /// With many kinds and few classes, one pattern a round is too slow: also price in patterns of the kinds not used so far.
    /// </summary>
    private void PriceInOthers(HostFamily family, HostClass hosts, int[] byFallingPrice, double[] prices, WorkBudget budget)
    {
        double[] unused = [.. prices];
        var others = new List<KnapsackItem>();
        for (var left = Math.Min(hosts.Hosts.Length - 1, prices.Length / Space.Classes.Length / 2); left > 0; left--)
        {
            foreach (var row in Builder.Rows)
            {
                unused[row - FirstCapacityRow] = 0;
            }

            KnapsackItem.Collect(Space, family, byFallingPrice, unused, others);
            Builder.Clear();
            double[] weights = [.. surrogates[hosts.Index]];
            search.Solve(others, hosts.Capacity, weights, RelaxationTuning.LeastKnapsackSteps, FirstCapacityRow, Builder, budget);
            var isAdded = PriceIn(hosts);
            if (!isAdded)
            {
                return;
            }
        }
    }

    private bool PriceIn(HostClass hosts) => Master.PriceIn(patternSets[hosts.Index], -hosts.OpeningCost, Builder.Rows, Builder.Entries);
}
