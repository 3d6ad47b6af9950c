using Espp.Solver.Common;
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
    public static void RuleOutMisfits(Packing empty, FrozenPacking known, WorkBudget budget)
    {
        var matcher = new ServiceMatcher(empty);
        foreach (var service in empty.Problem.Services.Where(service => service.IsPlaceable && !known.Chosen[service.Index]))
        {
            empty.Room.Charge(budget);
            if (budget.IsSpent)
            {
                return;
            }

            var matched = matcher.Match(service, null, new int[service.Count]);
            if (matched is { } weight)
            {
                service.Ceiling = Math.Min(service.Ceiling, weight + service.Bidder.Penalty);
            }
            else
            {
                service.IsPlaceable = false;
            }
        }
    }
}
