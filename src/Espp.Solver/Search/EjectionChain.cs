using System.Runtime.CompilerServices;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Construction;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Search;

/// <summary>
/// Finds hosts for homeless instances of chosen services. One that fits nowhere ejects lighter residents, which become homeless in turn,
/// so scraps of free room add up. A kind grows heavier each time that it fails to fit, which keeps the chain from circling.
/// </summary>
internal sealed class EjectionChain(Packing packing, HostChooser chooser, DualGuide guide, Random random)
{
    private readonly VictimFinder finder = new(packing, random);
    private readonly HostSet candidates = new(packing.Problem.HostCount);
    private readonly long[] sparedUntil = new long[packing.HostOf.Length];
    private readonly double[] weights = [.. guide.KindWeights];
    private readonly Packing packing = packing;
    private long step;

    public List<int> Homeless { get; } = [];

    /// <summary>The services that <see cref="Evict"/> dropped.</summary>
    public List<CompiledService> Dropped { get; } = [];

    /// <summary>Whether an instance may be ejected from the host where it runs.</summary>
    private bool MovesRunning { get; set; }

    public void Clear(bool movesRunning)
    {
        MovesRunning = movesRunning;
        Homeless.Clear();
        Dropped.Clear();
        guide.KindWeights.CopyTo(weights, 0);

        // Far enough ahead that no instance is spared any longer.
        step += 100;
    }

    /// <summary>Chooses a service. Its instances are homeless unless they can stay where they run.</summary>
    public void Add(CompiledService service)
    {
        packing.Choose(service);
        foreach (var item in service.Items)
        {
            for (var offset = 0; offset < item.Count; offset++)
            {
                if (offset < item.Running.Length && packing.CanStay(item, item.Running[offset]))
                {
                    packing.Move(item.First + offset, item.Running[offset]);
                }
                else
                {
                    Homeless.Add(item.First + offset);
                }
            }
        }
    }

    public void Drop(CompiledService service)
    {
        packing.Drop(service);
        Dropped.Add(service);
        Homeless.RemoveAll(instance => packing.Problem.ItemOf[instance].Service == service);
    }

    /// <summary>Drops every service that is not whole.</summary>
    public void DropHomeless()
    {
        foreach (var service in Homeless.Select(instance => packing.Problem.ItemOf[instance].Service).Distinct())
        {
            packing.Drop(service);
        }

        Homeless.Clear();
    }

    /// <summary>Gives up after this many ejections without a lighter set of homeless instances, and goes back to the lightest.</summary>
    /// <returns>Whether all have hosts.</returns>
    public bool TryPlaceHomeless(int patience, WorkBudget budget)
    {
        var (load, lightest, checkpoint) = (0.0, double.MaxValue, packing.Mark());
        var saved = new List<int>();
        Homeless.ForEach(instance => load += BaseWeight(instance));
        for (var left = patience; Homeless.Count > 0;)
        {
            var instance = RemoveHeaviest();
            var item = packing.Problem.ItemOf[instance];
            if (TryFit(instance, item))
            {
                load -= BaseWeight(instance);
                continue;
            }

            if (load < lightest * (1 - 1e-9))
            {
                (lightest, checkpoint, left) = (load, packing.Mark(), patience);
                saved.Clear();
                saved.AddRange(Homeless);
                saved.Add(instance);
            }

            weights[item.Kind.Index] += SearchTuning.WeightGrowth * guide.KindWeights[item.Kind.Index];
            var hasVictims = false;
            if (left > 0)
            {
                left--;
                hasVictims = FindVictims(item, budget);
            }

            if (!hasVictims)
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

            step++;
            sparedUntil[instance] = step + 1 + random.Next(SearchTuning.Tenure);
            Put(instance, item, finder.Host, ref load);
        }

        return true;
    }

    /// <summary>Makes room for one homeless instance by dropping the services that lose least, which may be its own.</summary>
    /// <param name="favourite">A service that is dropped only if nothing else helps.</param>
    public void Evict(CompiledService? favourite = null)
    {
        var instance = RemoveHeaviest();
        var item = packing.Problem.ItemOf[instance];
        if (TryFit(instance, item))
        {
            return;
        }

        Homeless.Add(instance);

        var limit = item.Service == favourite ? double.MaxValue : guide.Losses[item.Service.Index];

        // Without a favourite this finishes a whole plan, where a hasty choice could drop a thousand instances to place one.
        var goodEnough = favourite is null ? SearchTuning.AcceptableLossPerWeight * BaseWeight(instance) : double.MaxValue;
        var hasVictims = finder.Find(item, new Eviction(guide.Losses, item.Service, favourite), null, limit, goodEnough);
        if (!hasVictims)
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

    /// <returns>False if no residents can be ejected for the item, or the budget is spent.</returns>
    private bool FindVictims(CompiledItem item, WorkBudget budget)
    {
        packing.Room.Charge(budget);
        if (budget.IsSpent)
        {
            return false;
        }

        return finder.Find(item, new Ejection(this, item), guide.ResourceWeights, double.MaxValue);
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
        var host = packing.HasVacancy(item) ? chooser.Home(item, instance - item.First) : Packing.Nowhere;
        if (host == Packing.Nowhere && packing.Room.FitsSomewhere(item.Kind))
        {
            var hasRoom = packing.Room.Scan(item.Kind, candidates);
            if (hasRoom)
            {
                host = chooser.Choose(item, candidates);
            }
        }

        packing.Move(instance, host);
        return host != Packing.Nowhere;
    }

    /// <summary>Removes the heaviest of the latest homeless instances.</summary>
    private int RemoveHeaviest()
    {
        var heaviest = Homeless.Count - 1;
        for (var index = heaviest - 1; index >= Math.Max(0, Homeless.Count - SearchTuning.HomelessCompared); index--)
        {
            heaviest = BaseWeight(Homeless[index]) > BaseWeight(Homeless[heaviest]) ? index : heaviest;
        }

        var instance = Homeless[heaviest];
        Homeless.RemoveAt(heaviest);
        var compared = Math.Min(SearchTuning.HomelessCompared, Homeless.Count);
        packing.Room.Effort += WorkCosts.PickHomeless + (WorkCosts.PickHomelessPerInstance * compared);
        return instance;
    }

    private double BaseWeight(int instance) => guide.KindWeights[packing.Problem.ItemOf[instance].Kind.Index];

    private readonly struct Ejection(EjectionChain chain, CompiledItem newcomer) : IVictimCost
    {
        // Ejecting an instance of the newcomer's own kind helps only if there is room that it may use and the newcomer may not.
        private readonly Kind? pointless = chain.packing.Room.FitsSomewhere(newcomer.Kind) ? null : newcomer.Kind;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public double Of(int instance, CompiledItem item) =>
            item.Kind == pointless || chain.sparedUntil[instance] > chain.step ? double.PositiveInfinity
            : !chain.packing.WasPutHome[instance] ? chain.weights[item.Kind.Index]
            : item.Pinned || !chain.MovesRunning ? double.PositiveInfinity
            : (SearchTuning.RunningWeightFactor * chain.weights[item.Kind.Index]) + (SearchTuning.MoveCostFactor * item.MoveCost);
    }

    private readonly struct Eviction(double[] losses, CompiledService newcomer, CompiledService? favourite) : IVictimCost
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public double Of(int instance, CompiledItem item) =>
            item.Service == newcomer || item.Service == favourite ? double.PositiveInfinity : losses[item.Service.Index];
    }
}
