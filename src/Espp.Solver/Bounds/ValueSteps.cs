using Espp.Solver.Common;
using Espp.Solver.Compilation;

namespace Espp.Solver.Bounds;

internal static class ValueSteps
{
    /// <summary>A number of which every placement's value is a whole multiple, or 0 if there is none of up to six decimals.</summary>
    public static double Of(CompiledProblem problem)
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
