using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Espp.Solver.Matching;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Overloads;

/// <summary>
/// Capacity as a soft constraint: each unit by which a host is overloaded costs that host's weight for the resource.
/// The figures are rounded and only steer. Whether a host is overloaded is read from the exact room.
/// </summary>
internal sealed class OverloadPenalty
{
    private readonly Packing packing;
    private readonly ScaledTerms terms;
    private readonly int width;
    private readonly Vector128<float> fixedOverload;

    // Each is a table with a row of resources for every size or host.
    private readonly Vector128<float>[] sizes;
    private readonly Vector128<float>[] excesses;
    private readonly Vector128<float>[] weights;
    private readonly Vector128<float>[] baseWeights;

    public OverloadPenalty(Packing packing, ScaledTerms terms, double[] resourceWeights)
    {
        (this.packing, this.terms, width, sizes) = (packing, terms, terms.Width, terms.Sizes);
        ValueOfUnit = resourceWeights.Zip(terms.Scales, (weight, scale) => weight / scale).Append(1e-30).Sum();
        var instancesPerHost = Math.Max(1f, (float)packing.Problem.ItemOf.Length / packing.Problem.HostCount);
        fixedOverload = Vector128.Create(OverloadTuning.FixedOverload / instancesPerHost);
        baseWeights = terms.NewTable(1);
        foreach (var (resource, weight) in resourceWeights.Index())
        {
            terms.Row(baseWeights, 0)[resource] = Scaled(weight, resource);
        }

        excesses = terms.NewTable(packing.Problem.HostCount);
        weights = terms.NewTable(packing.Problem.HostCount);
    }

    /// <summary>What one unit of penalty is worth: about as much as an average host.</summary>
    public double ValueOfUnit { get; }

    /// <summary>The work of one call to <see cref="After"/>.</summary>
    public int Effort => WorkCosts.Penalty + (WorkCosts.PenaltyPerVector * width);

    /// <summary>Forgets the weights learnt. Each starts at its host's price, or without prices at the resource's own weight.</summary>
    public void ResetWeights(HostPrices? prices)
    {
        for (var host = 0; host < packing.Problem.HostCount; host++)
        {
            baseWeights.CopyTo(weights, host * width);
            for (var resource = 0; prices is not null && resource < terms.Scales.Length; resource++)
            {
                ref var weight = ref terms.Row(weights, host)[resource];
                weight = Math.Max(Scaled(prices.ByPool[prices.PoolOf[host]][resource], resource), weight * OverloadTuning.UnpricedWeight);
            }
        }

        packing.Room.Effort += (long)Effort * packing.Problem.HostCount;
    }

    /// <summary>Must follow every change to the host's room.</summary>
    public void Update(int host)
    {
        var row = terms.Row(excesses, host);
        var scales = terms.Scales;
        for (var resource = 0; resource < scales.Length; resource++)
        {
            row[resource] = (float)(-packing.Room.Free[resource][host] * scales[resource]);
        }

        packing.Room.Effort += Effort;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public float Of(int host) => After(host, ScaledTerms.NoSize, ScaledTerms.NoSize);

    /// <summary>The host's penalty if it gained one size and lost another.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public float After(int host, int gained, int lost)
    {
        // This is the search's inner loop, so only the start of each row is checked against the table's bounds.
        ref var excess = ref At(excesses, host);
        ref var weight = ref At(weights, host);
        ref var more = ref At(sizes, gained);
        ref var less = ref At(sizes, lost);
        var sum = Overload(excess + more - less) * weight;
        for (var part = 1; part < width; part++)
        {
            var after = Unsafe.Add(ref excess, part) + Unsafe.Add(ref more, part) - Unsafe.Add(ref less, part);
            sum += Overload(after) * Unsafe.Add(ref weight, part);
        }

        return Vector128.Sum(sum);
    }

    /// <summary>For each resident of another host: that host's and this instance's penalties after the two swap, less their bonuses.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AfterSwaps(int instance, int to, Span<float> costs)
    {
        var from = packing.HostOf[instance];
        var partners = packing.Residents(to);
        var (here, there, sizes, width) = (terms.On(from), terms.On(to), this.sizes, this.width);
        var perValue = (float)(1 / ValueOfUnit);
        for (var index = 0; index < partners.Length; index++)
        {
            costs[index] = (there[partners[index]].Bonus - here[partners[index]].Bonus) * perValue;
        }

        for (var part = 0; part < width; part++)
        {
            var excessHere = excesses[(from * width) + part] - sizes[(here[instance].Size * width) + part];
            var excessThere = excesses[(to * width) + part] + sizes[(there[instance].Size * width) + part];
            var weightHere = weights[(from * width) + part];
            var weightThere = weights[(to * width) + part];
            for (var index = 0; index < partners.Length; index++)
            {
                var partner = partners[index];
                var overHere = Overload(excessHere + sizes[(here[partner].Size * width) + part]);
                var overThere = Overload(excessThere - sizes[(there[partner].Size * width) + part]);
                costs[index] += Vector128.Sum((overHere * weightHere) + (overThere * weightThere));
            }
        }

        packing.Room.Effort += partners.Length * Effort;
    }

    /// <summary>The host's overload at the weights that every host starts with.</summary>
    public float Unweighted(int host)
    {
        var sum = Vector128<float>.Zero;
        for (var part = 0; part < width; part++)
        {
            sum += Overload(excesses[(host * width) + part]) * baseWeights[part];
        }

        return Vector128.Sum(sum);
    }

    /// <summary>How well a size suits a host's room: the more of each resource is free where it takes much, the higher.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public float Roominess(int host, int size)
    {
        var sum = Vector128<float>.Zero;
        for (var part = 0; part < width; part++)
        {
            sum -= excesses[(host * width) + part] * sizes[(size * width) + part];
        }

        return Vector128.Sum(sum);
    }

    /// <summary>Makes the resources that the host lacks dearer there.</summary>
    public void Raise(int host, float growth)
    {
        for (var part = 0; part < width; part++)
        {
            ref var weight = ref weights[(host * width) + part];
            var raised = Vector128.MinNative(weight * growth, Vector128.Create(OverloadTuning.MostWeight));
            weight = Vector128.ConditionalSelect(Vector128.GreaterThan(excesses[(host * width) + part], default), raised, weight);
        }
    }

    /// <summary>Lowers every weight, but not below a part of where it started.</summary>
    public void Decay(float factor, float floor)
    {
        for (var index = 0; index < weights.Length; index++)
        {
            weights[index] = Vector128.MaxNative(weights[index] * factor, baseWeights[index % width] * floor);
        }

        packing.Room.Effort += WorkCosts.PenaltyPerVector * weights.Length;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref Vector128<float> At(Vector128<float>[] table, int row) => ref table[row * width];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Vector128<float> Overload(Vector128<float> excess) =>
        (excess + fixedOverload) & Vector128.GreaterThan(excess, Vector128<float>.Zero);

    private float Scaled(double weight, int resource) => (float)(weight / terms.Scales[resource] / ValueOfUnit);
}
