using System.Globalization;

namespace Espp.Simulator.Cluster.Controllers;

internal static class Portion
{
    /// <summary>Resolves a count that may be a percentage, such as <c>2</c> or <c>25%</c>.</summary>
    public static int Of(string count, int total, Func<decimal, decimal> round)
    {
        var number = decimal.Parse(count.TrimEnd('%'), CultureInfo.InvariantCulture);
        return (int)(count.EndsWith('%') ? round(number * total / 100) : number);
    }
}
