using Espp.Solver.Compilation;
using Espp.Solver.Matching;
using Espp.Solver.Packings;

namespace Espp.Solver.Bounds;

/// <summary>The bound in which services do not compete: each bidder gets its best bid.</summary>
internal static class SimpleBound
{
    /// <returns>Negative infinity if a required bidder has no placeable bid.</returns>
    public static double Of(CompiledProblem problem)
    {
        var bound = 0.0;
        foreach (var bidder in problem.Bidders)
        {
            var best = bidder.Required ? double.NegativeInfinity : 0;
            foreach (var bid in bidder.Bids)
            {
                best = bid.IsPlaceable ? Math.Max(best, bid.Ceiling) : best;
            }

            bound += best - bidder.Penalty;
        }

        return bound;
    }

    /// <summary>Marks the services outside a known placement that would not fit even if they had the cluster to themselves.</summary>
    public static void RuleOutMisfits(Packing empty, Snapshot known, Budget budget)
    {
        var matcher = new ServiceMatcher(empty);
        foreach (var service in empty.Problem.Services.Where(service => service.IsPlaceable && !known.Chosen[service.Index]))
        {
            if (empty.Room.Exhausts(budget))
            {
                return;
            }

            if (matcher.Match(service, null, new int[service.Count]) is { } weight)
            {
                service.Ceiling = Math.Min(service.Ceiling, weight + service.Bidder.Penalty);
            }
            else
            {
                service.IsPlaceable = false;
            }
        }
    }

    /// <summary>A number of which every placement's value is a whole multiple, or 0 if there is none of up to six decimals.</summary>
    public static double ValueStep(CompiledProblem problem)
    {
        const double Scale = 1e6;
        var step = 0L;
        var isExact =
            problem.Magnitude * Scale < 1e18
            && Array.TrueForAll(problem.OpeningCosts, Include)
            && Array.TrueForAll(problem.Bidders, bidder => Include(bidder.Penalty))
            && Array.TrueForAll(problem.Items, item =>
                Include(item.Value)
                && item.ValueByHost?.Values.All(Include) != false
                && (
                    item.MoveCost == 0
                    || (Include(item.MoveCost) && problem.Source.MigrationDistances.All(level => Include(item.MoveCost * level.Factor)))
                )
            );
        return isExact ? step / Scale : 0;

        bool Include(double term)
        {
            var scaled = Math.Abs(term) * Scale;
            step = Numbering.GreatestCommonDivisor((long)Math.Round(scaled), step);
            return Math.Abs(scaled - Math.Round(scaled)) <= 1e-14 * scaled;
        }
    }
}
