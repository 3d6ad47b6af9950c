using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Construction;
using Espp.Solver.Packings;

namespace Espp.Solver.Search;

/// <summary>The changes that local search tries. Unless it says otherwise, each tells whether all chosen services are whole again.</summary>
internal sealed class Neighbourhoods(Packing packing, EjectionChain chain, ExchangePicker picker, Inserter inserter, Random random)
{
    /// <summary>Swaps services near the margin, if the chain can make the new ones fit.</summary>
    public bool Exchange(double leastGain, int patience, WorkBudget budget)
    {
        if (!picker.Pick(leastGain))
        {
            return false;
        }

        picker.Drops.ForEach(chain.Drop);
        foreach (var service in picker.Adds)
        {
            if (!TryAdd(service))
            {
                return false;
            }
        }

        return chain.TryPlaceHomeless(patience, budget);
    }

    /// <summary>Adds a service, and evicts whatever stays in its way.</summary>
    public bool Force(CompiledService? service, int patience, WorkBudget budget)
    {
        if (service is null)
        {
            return false;
        }

        if (packing.ChosenBid[service.Bidder.Index] is { } current)
        {
            chain.Drop(current);
        }

        return TryAdd(service) && EvictUntilWhole(service, patience, budget);
    }

    /// <summary>Drops a service near the margin, or some that share a host.</summary>
    public bool Ruin()
    {
        if (random.Next(2) == 0 && picker.NextToDrop() is { } service)
        {
            chain.Drop(service);
            return true;
        }

        var host = random.Next(packing.Problem.HostCount);
        for (var left = random.Next(3); left >= 0 && packing.Residents(host) is { Length: > 0 } residents; left--)
        {
            chain.Drop(packing.Problem.ItemOf[residents[random.Next(residents.Length)]].Service);
        }

        return chain.Dropped.Count > 0;
    }

    /// <summary>Places a host's residents anew, which may close it.</summary>
    public bool Vacate(WorkBudget budget)
    {
        var host = random.Next(packing.Problem.HostCount);
        chain.Homeless.AddRange(packing.Residents(host));
        chain.Homeless.ForEach(instance => packing.Move(instance, Packing.Nowhere));
        return chain.Homeless.Count > 0 && chain.TryPlaceHomeless(5, budget);
    }

    private bool TryAdd(CompiledService service)
    {
        var canChoose = packing.CanChoose(service);
        if (canChoose && !((service.HasRules || service.Collocation is not null) && inserter.TryInsert(service)))
        {
            chain.Add(service);
        }

        return canChoose;
    }

    public bool EvictUntilWhole(CompiledService? favourite, int patience, WorkBudget budget)
    {
        while (!chain.TryPlaceHomeless(patience, budget))
        {
            if (packing.Room.Exhausts(budget))
            {
                return false;
            }

            chain.Evict(favourite);
        }

        return true;
    }

    /// <summary>Tries some waiting services in the free room, and the bids of those just dropped.</summary>
    /// <returns>Whether the rules hold.</returns>
    public bool Refill()
    {
        const int MostTried = 60;
        var waiting = picker.Waiting;
        var isDroppedFirst = random.Next(2) == 0;
        RetryDropped(isDroppedFirst);
        var stride = Math.Max(1, 2 * waiting.Count / MostTried);
        for (var index = random.Next(Math.Min(stride, 2)); index < waiting.Count; index += 1 + random.Next(Math.Min(stride, index + 1)))
        {
            TryAsFiller(waiting[index]);
        }

        RetryDropped(!isDroppedFirst);
        return packing.RulesHold();

        void RetryDropped(bool isTime)
        {
            for (var index = 0; isTime && index < chain.Dropped.Count; index++)
            {
                chain.Dropped[index].Bidder.Bids.ForEach(TryAsFiller);
            }
        }
    }

    /// <summary>Lets the victims back that can still stay where they run.</summary>
    /// <returns>Whether the rules hold.</returns>
    public bool KeepDropped()
    {
        foreach (var service in chain.Dropped.SelectMany(dropped => dropped.Bidder.Bids).OrderByDescending(bid => bid.Ceiling))
        {
            inserter.TryKeep(service);
        }

        return packing.RulesHold();
    }

    private void TryAsFiller(CompiledService service)
    {
        packing.Room.Effort += 40;
        if (packing.ChosenBid[service.Bidder.Index] is null || chain.Dropped.Count > 0)
        {
            inserter.TryImprove(service);
        }
    }
}
