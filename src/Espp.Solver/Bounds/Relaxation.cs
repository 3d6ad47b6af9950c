using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Packings;
using Espp.Solver.Simplex;
using Espp.Solver.Tuning;

namespace Espp.Solver.Bounds;

/// <summary>Interchangeable bidders, and their columns.</summary>
internal sealed record BidderClass(Bidder[] Members, GubSet Set)
{
    public List<CompiledService> Bids => Members[0].Bids;
}

/// <summary>
/// A linear relaxation, solved by column generation, of adding services to a fixed packing.
/// Its first rows are the quotas. Any prices give a true bound; the master's own value is not one.
/// </summary>
internal abstract class Relaxation
{
    private readonly double[] limits;
    private readonly double fixedValue;

    protected Relaxation(Packing start, IEnumerable<double> capacityLimits)
    {
        Problem = start.Problem;
        fixedValue = start.Score.Value;
        limits = [.. start.QuotaLeft.ToArray().Select((left, row) => left / QuotaUnit(row)), .. capacityLimits];
        Master = new(limits, (4 * Problem.Magnitude) + 1e-9);
        Duals = new double[limits.Length];
        var undecided = Problem.Bidders.Where(bidder => start.ChosenBid[bidder.Index] is null);
        foreach (var members in undecided.GroupBy(Signature, SequenceComparer<long>.Instance))
        {
            var set = Master.AddSet(members.Count());
            set.Empty.IsBanned = members.First().Required;
            BidderClasses.Add(new([.. members], set));
        }
    }

    public GubSimplex Master { get; }

    public List<BidderClass> BidderClasses { get; } = [];

    /// <summary>The prices that gave the lowest bound.</summary>
    public double[] Duals { get; }

    /// <summary>The master's value, on the scale of a placement's.</summary>
    public double Value => fixedValue + Master.Value;

    protected CompiledProblem Problem { get; }

    protected ColumnBuilder Builder { get; } = new();

    protected int FirstCapacityRow => Problem.QuotaLimits.Length;

    /// <summary>
    /// Generates columns until the bound is within a fraction of the master's value, or at most the cutoff. Returns the bound.
    /// </summary>
    public double Converge(double precision, double cutoff, WorkBudget budget)
    {
        // Wentges smoothing: the master's duals swing wildly, so price part of the way back to the best ones known.
        var (bound, value, smoothing) = (double.PositiveInfinity, double.NegativeInfinity, 1.0);
        for (var idle = 0; idle < RelaxationTuning.MostIdleRounds && !budget.IsSpent; idle++)
        {
            var (pivots, gap) = (Master.Pivots, bound - value);
            var isOptimal = Master.Optimise(budget);
            if (!isOptimal)
            {
                break;
            }

            var hasMoved = Master.Pivots > pivots;
            value = Value;
            budget.Spend(WorkCosts.MasterValuePerSet * Master.Sets.Count);
            if (bound - value <= precision * Problem.Magnitude || bound <= cutoff || (!hasMoved && smoothing == 0))
            {
                break;
            }

            // Without a pivot the last columns were of no use, so price nearer to the master's own duals.
            smoothing =
                double.IsPositiveInfinity(bound) ? 1
                : hasMoved ? RelaxationTuning.Smoothing
                : smoothing > RelaxationTuning.Smoothing / 2 ? smoothing / 2
                : 0;
            double[] trial = [.. Duals.Zip(Master.Duals, (best, latest) => (smoothing * best) + ((1 - smoothing) * Math.Max(0, latest)))];
            var reducedCosts = Price(trial, budget);
            var found = fixedValue + reducedCosts + limits.Zip(trial, (limit, dual) => limit * dual).Sum();
            if (found < bound)
            {
                bound = found;
                trial.CopyTo(Duals, 0);
            }

            idle = gap - (bound - value) > Problem.Tolerance ? 0 : idle;
        }

        return bound;
    }

    /// <summary>The services that the master places at least half of.</summary>
    public IEnumerable<CompiledService> RoundedChoice()
    {
        foreach (var bidders in BidderClasses)
        {
            var taken = 0;
            for (var bid = 0; bid < bidders.Bids.Count; bid++)
            {
                var amount = bidders.Set.Columns.Sum(column => column.Bid == bid ? Master.AmountOf(column) : 0);
                for (; amount >= 0.5 && taken < bidders.Members.Length; amount--)
                {
                    yield return bidders.Members[taken].Bids[bid];
                    taken++;
                }
            }
        }
    }

    /// <summary>Prices in each set's best column. Returns the sum of their reduced costs, or infinity if cut short.</summary>
    protected abstract double Price(double[] duals, WorkBudget budget);

    protected void StartColumn(CompiledService service)
    {
        Builder.Clear();
        foreach (var (row, amount) in service.QuotaUse)
        {
            Builder.Add(row, amount / QuotaUnit(row));
        }
    }

    private static long[] Signature(Bidder bidder)
    {
        if (
            bidder.Bids is not [{ QuotaUse: [], IsPlaceable: true } service]
            || Array.Exists(service.Items, item => item.Running.Length > 0 || item.ValueByHost is not null)
        )
        {
            return [bidder.Index];
        }

        List<long> signature = [bidder.Required ? 1 : 0, BitConverter.DoubleToInt64Bits(service.Ceiling), service.MaxPerHost];
        foreach (var item in service.Items)
        {
            signature.AddRange(item.Kind.Index, item.Count, item.MaxPerHost);
        }

        return [.. signature];
    }

    private double QuotaUnit(int row) => Math.Max(1.0, Problem.QuotaLimits[row]);
}
