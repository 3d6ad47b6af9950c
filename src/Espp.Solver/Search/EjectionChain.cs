using Espp.Solver.Compilation;
using Espp.Solver.Construction;
using Espp.Solver.Packings;

namespace Espp.Solver.Search;

/// <summary>
/// Finds hosts for homeless instances of chosen services. One that fits nowhere ejects lighter residents, which become homeless in turn,
/// so scraps of free room add up. A kind grows heavier each time that it fails to fit, which keeps the chain from circling.
/// </summary>
internal sealed class EjectionChain(Packing packing, HostChooser chooser, Valuation valuation, Random random)
{
    private static readonly double Growth = Tune.D("GR", 0.1);
    private static readonly double Easy = Tune.D("EZ", 1);
    private static readonly int Tenure = (int)Tune.D("TT", 5);
    private static readonly double Reuse = Tune.D("RU", 0.8);

    private readonly VictimFinder finder = new(packing, random);
    private readonly HostSet candidates = new(packing.Problem.HostCount);
    private readonly long[] sparedUntil = new long[packing.HostOf.Length];
    private readonly double[] weights = [.. valuation.KindWeights];
    private readonly Packing packing = packing;
    private readonly Valuation valuation = valuation;
    private long step;

    public List<int> Homeless { get; } = [];

    /// <summary>The services that <see cref="Evict"/> dropped.</summary>
    public List<CompiledService> Dropped { get; } = [];

    public void Clear()
    {
        Homeless.Clear();
        Dropped.Clear();
        valuation.KindWeights.CopyTo(weights, 0);
        step += 100;
    }

    public void Add(CompiledService service)
    {
        packing.Choose(service);
        for (var instance = service.First; instance < service.First + service.Count; instance++)
        {
            Homeless.Add(instance);
        }
    }

    public void Drop(CompiledService service)
    {
        packing.Drop(service);
        Dropped.Add(service);
        Homeless.RemoveAll(instance => packing.Problem.ItemOf[instance].Service == service);
    }

    /// <summary>Gives up after this many ejections without a lighter set of homeless instances, and goes back to the lightest.</summary>
    /// <returns>Whether all have hosts.</returns>
    public bool Settle(int patience, Budget budget)
    {
        var (load, lightest, checkpoint) = (0.0, double.MaxValue, packing.Mark());
        var saved = new List<int>();
        Homeless.ForEach(instance => load += BaseWeight(instance));
        for (var left = patience; Homeless.Count > 0;)
        {
            var instance = Heaviest();
            var item = packing.Problem.ItemOf[instance];
            if (!TryFit(instance, item))
            {
                if (load < lightest * (1 - 1e-9))
                {
                    (lightest, checkpoint, left) = (load, packing.Mark(), patience);
                    saved.Clear();
                    saved.AddRange(Homeless);
                    saved.Add(instance);
                }

                weights[item.Kind.Index] += Growth * valuation.KindWeights[item.Kind.Index];
                if (left-- <= 0 || packing.Room.Exhausts(budget) || !finder.Find(item, new Ejection(this, item), Easy < 1 ? null : valuation.ResourceWeights, double.MaxValue))
                {
                    packing.RollBack(checkpoint);
                    Homeless.Clear();
                    Homeless.AddRange(saved);
                    return false;
                }

                foreach (var victim in finder.Victims)
                {
                    packing.Move(victim, Packing.Nowhere);
                    Homeless.Add(victim);
                    load += BaseWeight(victim);
                }

                sparedUntil[instance] = ++step + 1 + random.Next(Tenure);
                Put(instance, item, finder.Host, ref load);
            }
            else
            {
                load -= BaseWeight(instance);
            }
        }

        return true;
    }

    /// <summary>Makes room for one homeless instance by dropping the services that lose least, which may be its own.</summary>
    /// <param name="favourite">A service that is dropped only if nothing else helps.</param>
    public void Evict(CompiledService? favourite = null)
    {
        var instance = Heaviest();
        var item = packing.Problem.ItemOf[instance];
        if (TryFit(instance, item))
        {
            return;
        }

        Homeless.Add(instance);
        if (!finder.Find(item, new Eviction(this, item.Service, favourite), null, item.Service == favourite ? double.MaxValue : Loss(item.Service)))
        {
            Drop(item.Service);
            return;
        }

        foreach (var victim in finder.Victims)
        {
            if (packing.HostOf[victim] != Packing.Nowhere)
            {
                Drop(packing.Problem.ItemOf[victim].Service);
            }
        }

        if (packing.CanPut(item, finder.Host))
        {
            Homeless.Remove(instance);
            packing.Move(instance, finder.Host);
        }
        else if (finder.Victims.IsEmpty)
        {
            Drop(item.Service);
        }
    }

    private void Put(int instance, CompiledItem item, int host, ref double load)
    {
        if (packing.CanPut(item, host))
        {
            packing.Move(instance, host);
            load -= BaseWeight(instance);
        }
        else
        {
            Homeless.Add(instance);
        }
    }

    private bool TryFit(int instance, CompiledItem item)
    {
        var host = item.Homes is null ? Packing.Nowhere : chooser.Home(item, instance - item.First);
        if (host == Packing.Nowhere && packing.Room.FitsSomewhere(item.Kind) && packing.Room.Scan(item.Kind, candidates))
        {
            host = chooser.Choose(item, candidates);
        }

        packing.Move(instance, host);
        return host != Packing.Nowhere;
    }

    /// <summary>Removes the heaviest of the latest homeless instances.</summary>
    private int Heaviest()
    {
        var heaviest = Homeless.Count - 1;
        for (var index = heaviest - 1; index >= Math.Max(0, Homeless.Count - 64); index--)
        {
            heaviest = BaseWeight(Homeless[index]) > BaseWeight(Homeless[heaviest]) ? index : heaviest;
        }

        var instance = Homeless[heaviest];
        Homeless.RemoveAt(heaviest);
        packing.Room.Effort += 30 + (4 * Math.Min(64, Homeless.Count));
        return instance;
    }

    private double BaseWeight(int instance) => valuation.KindWeights[packing.Problem.ItemOf[instance].Kind.Index];

    /// <summary>Most of a dropped service's room is used again.</summary>
    private double Loss(CompiledService service) =>
        service.Bidder is { Required: true, Bids.Count: 1 } ? double.MaxValue / 4
        : Math.Max(0.1 * Math.Abs(service.Ceiling), ((1 - Reuse) * service.Ceiling) + (Reuse * valuation.Surplus[service.Index]));

    private readonly struct Ejection(EjectionChain chain, CompiledItem newcomer) : IVictimCost
    {
        // Swapping like for like helps only where the newcomer has room somewhere but may not use it.
        private readonly Kind? pointless = chain.packing.Room.FitsSomewhere(newcomer.Kind) ? null : newcomer.Kind;

        public double Of(int instance, CompiledItem item, int host)
        {
            if (item.Kind == pointless || chain.sparedUntil[instance] > chain.step)
            {
                return double.PositiveInfinity;
            }

            var weight = chain.weights[item.Kind.Index] * (Easy < 1 && chain.packing.Room.FitsSomewhere(item.Kind) ? Easy : 1);
            return item.Homes is null || !chain.packing.IsStaying(item, host) ? weight : item.Pinned ? double.PositiveInfinity : (1.5 * weight) + (2 * item.MoveCost);
        }
    }

    private readonly struct Eviction(EjectionChain chain, CompiledService newcomer, CompiledService? favourite) : IVictimCost
    {
        public double Of(int instance, CompiledItem item, int host) =>
            item.Service == newcomer || item.Service == favourite ? double.PositiveInfinity : chain.Loss(item.Service);
    }
}
