using Espp.Solver.Common;
using Espp.Solver.Compilation;

namespace Espp.Solver.Bounds;

internal static class ValueSteps
{
    /// <summary>A number of which every placement's value is a whole multiple, or 0 if there is none of up to six decimals.</summary>
    public static double Of(CompiledProblem problem)
    {
        const double Scale = 1e6;
        if (problem.Magnitude * Scale >= 1e18)
        {
            return 0;
        }

        var step = 0L;
        foreach (var term in Terms(problem))
        {
            var scaled = Math.Abs(term) * Scale;
            var isWhole = Math.Abs(scaled - Math.Round(scaled)) <= 1e-14 * scaled;
            if (!isWhole)
            {
                return 0;
            }

            step = Numbering.GreatestCommonDivisor((long)Math.Round(scaled), step);
        }

        return step / Scale;
    }

    /// <summary>Every amount that a placement's value can be a sum of.</summary>
    private static IEnumerable<double> Terms(CompiledProblem problem)
    {
        foreach (var cost in problem.OpeningCosts)
        {
            yield return cost;
        }

        foreach (var bidder in problem.Bidders)
        {
            yield return bidder.Penalty;
        }

        foreach (var item in problem.Items)
        {
            yield return item.Value;
            foreach (var value in item.ValueByHost?.Values ?? Enumerable.Empty<double>())
            {
                yield return value;
            }

            if (item.MoveCost != 0)
            {
                yield return item.MoveCost;
                foreach (var level in problem.Source.MigrationDistances)
                {
                    yield return item.MoveCost * level.Factor;
                }
            }
        }
    }
}
