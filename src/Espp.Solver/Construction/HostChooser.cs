using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Espp.Solver.Compilation;
using Espp.Solver.Matching;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Construction;

/// <summary>
/// Picks a host for one instance: the least cost net of value, then the item's preference, then the tightest or loosest fit.
/// </summary>
internal sealed class HostChooser(Packing packing)
{
    public bool Spreads { get; init; }

    public bool HeedsPreferences { get; init; }

    public HostPrices? Prices { get; set; }

    /// <summary>When set, a large cluster is sampled from a random host on.</summary>
    public Random? Sampling { get; init; }

    /// <summary>A host where the item runs and can stay, or <see cref="Packing.Nowhere"/>.</summary>
    public int Home(CompiledItem item, int firstToTry)
    {
        for (var tried = 0; tried < Math.Min(SearchTuning.MostHomesTried, item.Running.Length); tried++)
        {
            var host = item.Running[(firstToTry + tried) % item.Running.Length];
            packing.Room.Effort += WorkCosts.TryHome;
            if (packing.CanStay(item, host))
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
        var problem = packing.Problem;
        var shares = packing.Room.Share;
        var preferences = HeedsPreferences ? item.Preferences : null;
        var origin = problem.Distances is null || item.MoveCost == 0 || !packing.HasVacancy(item) ? Packing.Nowhere : Vacated(item);
        var hasCosts =
            Prices?.ByPool.Length > 1 || problem.HasOpeningCosts || item.ValueByHost is not null || origin >= 0 || !item.Shape.IsUniform;
        if (!hasCosts && preferences is null && Sampling is null)
        {
            return ChooseByFit(item, candidates);
        }

        var direction = Spreads ? -1.0 : 1.0;
        var tolerance = Math.Max(problem.Tolerance, Prices is null ? 0 : SearchTuning.EqualCostOfValue * Math.Abs(item.Value));
        var (best, bestCost, bestPreference, bestFit) = (Packing.Nowhere, double.PositiveInfinity, int.MinValue, double.PositiveInfinity);
        var (seen, enough) = (0, Sampling is null ? int.MaxValue : SearchTuning.HostSampleSize);
        var firstHost = Sampling?.Next(problem.HostCount) ?? 0;
        foreach (var host in candidates.From(firstHost))
        {
            seen++;
            if (seen > enough && best >= 0)
            {
                break;
            }

            var (cost, preference, fit) = (hasCosts ? Cost(item, host, origin) : 0, preferences?[host] ?? 0, direction * shares[host]);
            var isNoBetter =
                Math.Abs(cost - bestCost) > tolerance ? cost > bestCost
                : preference != bestPreference ? preference < bestPreference
                : fit >= bestFit;
            if (isNoBetter)
            {
                continue;
            }

            if (CheckOrRemove(item, host, candidates))
            {
                (best, bestCost, bestPreference, bestFit) = (host, cost, preference, fit);
            }
        }

        packing.Room.Effort += WorkCosts.Choose + (seen * (hasCosts ? WorkCosts.ChoosePerPricedHost : WorkCosts.ChoosePerHost));
        return best;
    }

    /// <summary>The common case, in which only the fit counts. Vectors compare 64 hosts at a time with the best fit so far.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int ChooseByFit(CompiledItem item, HostSet candidates)
    {
        var (shares, words, direction) = (packing.Room.Share, candidates.Words, Spreads ? -1.0 : 1.0);
        var (best, bestFit) = (Packing.Nowhere, double.PositiveInfinity);
        for (var word = 0; word < words.Length; word++)
        {
            if (words[word] == 0)
            {
                continue;
            }

            ref var first = ref shares.AsSpan(word * 64, 64)[0];
            var better = 0UL;
            for (var bit = 0; bit < 64; bit += 4)
            {
                better |=
                    (ulong)
                        Vector256
                            .LessThan(Vector256.LoadUnsafe(ref first, (nuint)bit) * direction, Vector256.Create(bestFit))
                            .ExtractMostSignificantBits() << bit;
            }

            for (better &= words[word]; better != 0; better &= better - 1)
            {
                var host = (word * 64) + BitOperations.TrailingZeroCount(better);
                var fit = direction * shares[host];
                if (fit >= bestFit)
                {
                    continue;
                }

                if (CheckOrRemove(item, host, candidates))
                {
                    (best, bestFit) = (host, fit);
                }
            }
        }

        packing.Room.Effort += WorkCosts.Choose + (WorkCosts.ChoosePerWord * words.Length);
        return best;
    }

    /// <summary>Tells whether the host takes one more instance, and removes it from the candidates if it never will.</summary>
    private bool CheckOrRemove(CompiledItem item, int host, HostSet candidates)
    {
        packing.Room.Effort += WorkCosts.CheckHost;
        var isUsable = packing.CanPut(item, host);

        // A host that a near or spread rule refuses may be allowed once more instances are placed. Any other refusal is final.
        if (!isUsable && item.Rules.Fragile.Length == 0)
        {
            candidates.Remove(host);
        }

        return isUsable;
    }

    private double Cost(CompiledItem item, int host, int origin) =>
        (Prices?.Cost(item.Shape, host) ?? 0)
        + packing.OpeningCost(host)
        - item.ValueOn(host)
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
