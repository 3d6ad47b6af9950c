using System.Runtime.CompilerServices;
using Espp.Solver.Compilation;
using Espp.Solver.Matching;
using Espp.Solver.Packings;

namespace Espp.Solver.Construction;

/// <summary>Picks a host for one instance: the least cost net of value, then the item's preference, then the tightest or loosest fit.</summary>
internal sealed class HostChooser(Packing packing)
{
    public bool Spreads { get; init; }

    public bool HeedsPreferences { get; init; }

    public HostPrices? Prices { get; set; }

    /// <summary>When set, a large cluster is sampled from a random host on.</summary>
    public Random? Sampling { get; init; }

    /// <summary>A host where the item runs and can stay, or <see cref="Packing.Nowhere"/>.</summary>
    public int Home(CompiledItem item, int firstToTry = 0)
    {
        for (var tried = 0; tried < item.Running.Length; tried++)
        {
            var host = item.Running[(firstToTry + tried) % item.Running.Length];
            packing.Room.Effort += 20;
            if (host >= 0 && packing.WouldStay(item, host) && packing.CanPut(item, host))
            {
                return host;
            }
        }

        return Packing.Nowhere;
    }

    /// <param name="candidates">Hosts that had room. Those found unusable are removed.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Choose(CompiledItem item, HostSet candidates)
    {
        const int SampleSize = 200;
        var problem = packing.Problem;
        var shares = packing.Room.Share;
        var preferences = HeedsPreferences ? item.Preferences : null;
        var origin = problem.Distances is null || item.MoveCost == 0 ? Packing.Nowhere : Vacated(item);
        var hasCosts = Prices?.ByPool.Length > 1 || problem.HasOpeningCosts || item.ValueByHost is not null || origin >= 0 || !item.Shape.IsUniform;
        var (direction, tolerance) = (Spreads ? -1.0 : 1.0, Math.Max(problem.Tolerance, Prices is null ? 0 : 0.02 * Math.Abs(item.Value)));
        var (best, bestCost, bestPreference, bestFit) = (Packing.Nowhere, double.PositiveInfinity, int.MinValue, double.PositiveInfinity);
        var (seen, enough) = (0, Sampling is null ? int.MaxValue : SampleSize);
        foreach (var host in candidates.From(Sampling?.Next(problem.HostCount) ?? 0))
        {
            if (++seen > enough && best >= 0)
            {
                break;
            }

            var (cost, preference, fit) = (hasCosts ? Cost(item, host, origin) : 0, preferences?[host] ?? 0, direction * shares[host]);
            if (Math.Abs(cost - bestCost) > tolerance ? cost > bestCost : preference != bestPreference ? preference < bestPreference : fit >= bestFit)
            {
                continue;
            }

            packing.Room.Effort += 25;
            if (packing.CanPut(item, host))
            {
                (best, bestCost, bestPreference, bestFit) = (host, cost, preference, fit);
            }
            else if (item.Rules.Length == 0)
            {
                candidates.Remove(host);
            }
        }

        packing.Room.Effort += 20 + (seen * (hasCosts ? 8 : 2));
        return best;
    }

    private double Cost(CompiledItem item, int host, int origin) =>
        (Prices?.Cost(item.Shape, host) ?? 0) + packing.OpeningCost(host) - item.ValueOn(host)
        + (origin >= 0 ? item.MoveCost * packing.Problem.Distances!.Factor(origin, host) : 0);

    private int Vacated(CompiledItem item)
    {
        foreach (var host in item.Running)
        {
            if (host >= 0 && packing.WouldStay(item, host))
            {
                return host;
            }
        }

        return Packing.Nowhere;
    }
}
