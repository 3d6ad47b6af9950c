using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Construction;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Search;

/// <summary>
/// The changes that local search tries. Unless it says otherwise, each tells whether all chosen services are whole again.
/// </summary>
internal sealed class Neighbourhoods(Packing packing, EjectionChain chain, ExchangePicker picker, Inserter inserter, Random random)
{
    /// <summary>Swaps services near the margin, if the chain can make the new ones fit.</summary>
    public bool Exchange(double leastGain, int patience, WorkBudget budget)
    {
        var isPicked = picker.Pick(leastGain);
        if (!isPicked)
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

        if (!TryAdd(service))
        {
            return false;
        }

        return EvictUntilWhole(service, patience, budget);
    }

    /// <summary>Drops a service near the margin, or some that share a host.</summary>
    public bool Ruin()
    {
        var ruinsService = random.Next(2) == 0;
        if (ruinsService)
        {
            var service = picker.DrawToDrop();
            if (service is not null)
            {
                chain.Drop(service);
                return true;
            }
        }

        var host = random.Next(packing.Problem.HostCount);
        var mostDrops = 1 + random.Next(SearchTuning.MostRuinedOnHost);
        for (var drops = 0; drops < mostDrops && !packing.Residents(host).IsEmpty; drops++)
        {
            var residents = packing.Residents(host);
            var victim = residents[random.Next(residents.Length)];
            chain.Drop(packing.Problem.ItemOf[victim].Service);
        }

        return chain.Dropped.Count > 0;
    }

    /// <summary>Places a host's residents anew, which may close it.</summary>
    public bool Vacate(WorkBudget budget)
    {
        var host = random.Next(packing.Problem.HostCount);
        chain.Homeless.AddRange(packing.Residents(host));
        chain.Homeless.ForEach(instance => packing.Move(instance, Packing.Nowhere));
        if (chain.Homeless.Count == 0)
        {
            return false;
        }

        return chain.TryPlaceHomeless(SearchTuning.VacatePatience, budget);
    }

    /// <summary>Shuts a host that costs something to open, and evicts what finds no other.</summary>
    public bool Close(WorkBudget budget)
    {
        var host = random.Next(packing.Problem.HostCount);
        if (packing.Problem.OpeningCosts[host] == 0 || packing.Residents(host).IsEmpty)
        {
            return false;
        }

        chain.Homeless.AddRange(packing.Residents(host));
        chain.Homeless.ForEach(instance => packing.Move(instance, Packing.Nowhere));
        packing.Room.Withhold(host);
        var isWhole = EvictUntilWhole(null, SearchTuning.VacatePatience, budget);
        packing.Room.Release(host);
        return isWhole;
    }

    private bool TryAdd(CompiledService service)
    {
        if (!packing.CanChoose(service))
        {
            return false;
        }

        // The chain places one instance at a time and cannot try another domain, so such services go to the inserter first.
        var isInserted = false;
        if (service.HasRules || service.Collocation is not null)
        {
            isInserted = inserter.TryInsert(service);
        }

        if (!isInserted)
        {
            chain.Add(service);
        }

        return true;
    }

    public bool EvictUntilWhole(CompiledService? favourite, int patience, WorkBudget budget)
    {
        while (!chain.TryPlaceHomeless(patience, budget))
        {
            packing.Room.Charge(budget);
            if (budget.IsSpent)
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
        var waiting = picker.Waiting;
        var isDroppedFirst = random.Next(2) == 0;
        if (isDroppedFirst)
        {
            RetryDropped();
        }

        // A random sample of a long list, densest at the front, where the yield is best.
        var stride = Math.Max(1, 2 * waiting.Count / SearchTuning.RefillSampleSize);
        var index = random.Next(Math.Min(stride, 2));
        while (index < waiting.Count)
        {
            TryAsFiller(waiting[index]);
            index += 1 + random.Next(Math.Min(stride, index + 1));
        }

        if (!isDroppedFirst)
        {
            RetryDropped();
        }

        return packing.RulesHold();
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

    private void RetryDropped()
    {
        foreach (var dropped in chain.Dropped)
        {
            dropped.Bidder.Bids.ForEach(TryAsFiller);
        }
    }

    private void TryAsFiller(CompiledService service)
    {
        packing.Room.Effort += WorkCosts.TryFiller;
        if (packing.ChosenBid[service.Bidder.Index] is null || chain.Dropped.Count > 0)
        {
            inserter.TryImprove(service);
        }
    }
}
