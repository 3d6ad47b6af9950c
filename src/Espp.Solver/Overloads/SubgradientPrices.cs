using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Matching;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Overloads;

/// <summary>
/// Prices for each host, by the subgradient method: every item takes the host where it gains most, and a price follows its excess demand.
/// It is much faster than a linear program with a row for each host. Only capacity is priced, so the result steers and proves nothing.
/// </summary>
internal sealed class SubgradientPrices
{
    private readonly Packing start;
    private readonly Bidder[] undecided;
    private readonly int[] hostOfItem;
    private readonly float[] gains;

    // The last index of each is the host, padded to whole vectors.
    private readonly float[][] bonusesOfItem;
    private readonly float[][][] sizesOfItem;
    private readonly float[][] prices;
    private readonly float[][] excesses;
    private readonly double[] scales;

    private SubgradientPrices(Packing start, ScaledTerms terms)
    {
        var problem = start.Problem;
        var padded = (problem.HostCount + Vector256<float>.Count - 1) / Vector256<float>.Count * Vector256<float>.Count;
        (this.start, scales, gains) = (start, terms.Scales, new float[padded]);
        undecided = Array.FindAll(problem.Bidders, bidder => start.ChosenBid[bidder.Index] is null);
        hostOfItem = new int[problem.Items.Length];
        prices = Array.ConvertAll(scales, _ => new float[padded]);
        excesses = Array.ConvertAll(scales, _ => new float[padded]);
        bonusesOfItem = Array.ConvertAll(problem.Items, _ => new float[padded]);
        sizesOfItem = Array.ConvertAll(problem.Items, item => Array.ConvertAll(item.Shape.Resources, _ => new float[padded]));
        Array.ForEach(problem.Items, item => Tabulate(item, terms));
    }

    /// <returns>The prices, and the services that pay them.</returns>
    public static (HostPrices Prices, CompiledService[] Chosen) Find(Packing start, ScaledTerms terms, WorkBudget budget)
    {
        var method = new SubgradientPrices(start, terms);
        var chosen = new List<CompiledService>();
        var (firstStep, length) = (method.FirstStep(), budget.Left);

        // Steps shrink by whichever runs out sooner, the rounds or the budget.
        for (var (round, progress) = (1, 0.0); progress < 1 && !budget.IsSpent; round++)
        {
            method.Choose(chosen);
            method.Step(chosen, (float)(firstStep * Math.Pow(OverloadTuning.LastStepOfFirst, progress)));
            start.Room.Charge(budget);
            progress = Math.Max((double)round / OverloadTuning.SubgradientRounds, budget.Used / length);
        }

        return (method.Unscaled(), [.. chosen]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Tabulate(CompiledItem item, ScaledTerms terms)
    {
        var resources = item.Shape.Resources;
        Array.Fill(bonusesOfItem[item.Index], float.NegativeInfinity);
        foreach (var host in item.Kind.Hosts)
        {
            var (size, bonus) = terms.On(host)[item.First];
            bonusesOfItem[item.Index][host] = start.Room.Fits(item.Shape, host) ? bonus : float.NegativeInfinity;
            for (var index = 0; index < resources.Length; index++)
            {
                sizesOfItem[item.Index][index][host] = terms.Row(terms.Sizes, size)[resources[index]];
            }
        }

        start.Room.Effort += WorkCosts.CheckHost * gains.Length;
    }

    /// <summary>About the price at which an average item would give up its best host.</summary>
    private double FirstStep()
    {
        var problem = start.Problem;
        var worth = problem.Items.Sum(item => item.Count * Spread(item));
        return OverloadTuning.FirstStepOfWorth * worth / problem.HostCount;

        static double Spread(CompiledItem item)
        {
            double[] values = [item.Value, .. item.ValueByHost?.Values ?? []];
            return values.Max() - Math.Min(values.Min(), item.Service.Bidder.Required ? double.PositiveInfinity : 0);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Choose(List<CompiledService> chosen)
    {
        chosen.Clear();
        foreach (var bidder in undecided)
        {
            var (best, bestGain) = ((CompiledService?)null, bidder.Required ? double.NegativeInfinity : -bidder.Penalty);
            foreach (var bid in bidder.Bids)
            {
                var gain = bid.IsPlaceable ? 0 : double.NegativeInfinity;
                foreach (var item in bid.Items)
                {
                    gain += item.Count * (item.Value + ChooseHost(item));
                }

                if (gain > bestGain)
                {
                    (best, bestGain) = (bid, gain);
                }
            }

            if (best is not null)
            {
                chosen.Add(best);
            }
        }
    }

    /// <returns>The item's bonus on the host, less the price of its room.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private float ChooseHost(CompiledItem item)
    {
        var (resources, sizes, bonuses) = (item.Shape.Resources, sizesOfItem[item.Index], bonusesOfItem[item.Index]);
        var most = Vector256.Create(float.NegativeInfinity);
        for (var host = 0; host < gains.Length; host += Vector256<float>.Count)
        {
            var gain = Vector256.Create(bonuses, host);
            for (var index = 0; index < resources.Length; index++)
            {
                gain -= Vector256.Create(sizes[index], host) * Vector256.Create(prices[resources[index]], host);
            }

            gain.CopyTo(gains, host);
            most = Vector256.MaxNative(most, gain);
        }

        var half = Vector128.MaxNative(most.GetLower(), most.GetUpper());
        var best = float.MaxNative(float.MaxNative(half[0], half[1]), float.MaxNative(half[2], half[3]));
        hostOfItem[item.Index] = MemoryMarshal.Cast<float, int>(gains.AsSpan()).IndexOf(BitConverter.SingleToInt32Bits(best));
        var vectors = gains.Length / Vector256<float>.Count * (1 + resources.Length);
        start.Room.Effort += WorkCosts.SubgradientPerItem + (WorkCosts.SubgradientPerVector * vectors);
        return best;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Step(List<CompiledService> chosen, float step)
    {
        foreach (var service in chosen)
        {
            foreach (var item in service.Items)
            {
                var (host, resources) = (hostOfItem[item.Index], item.Shape.Resources);
                for (var index = 0; index < resources.Length; index++)
                {
                    excesses[resources[index]][host] += item.Count * sizesOfItem[item.Index][index][host];
                }
            }
        }

        for (var resource = 0; resource < scales.Length; resource++)
        {
            for (var host = 0; host < start.Problem.HostCount; host++)
            {
                var excess = excesses[resource][host] - (float)(start.Room.Free[resource][host] * scales[resource]);
                prices[resource][host] = Math.Max(0, prices[resource][host] + (step * Math.Min(1, excess)));
                excesses[resource][host] = 0;
            }
        }
    }

    private HostPrices Unscaled()
    {
        int[] hosts = [.. Enumerable.Range(0, start.Problem.HostCount)];
        return new(hosts, Array.ConvertAll(hosts, host => scales.Select((scale, resource) => scale * prices[resource][host]).ToArray()));
    }
}
