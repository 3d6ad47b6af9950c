using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Matching;
using Espp.Solver.Overloads;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Search;

/// <summary>The changes that pass through overloaded hosts. Each tells whether it ended with none, and all chosen services whole.</summary>
internal sealed class OverloadNeighbourhoods
{
    private readonly Packing packing;
    private readonly Random random;
    private readonly OverloadedPacking overloaded;
    private readonly WorstFit worstFit;
    private readonly ShiftAndSwap moves;
    private readonly OverloadRepair repair;
    private readonly int[] valuedByHost;
    private readonly List<int> hosts = [];
    public OverloadNeighbourhoods(Packing packing, ScaledTerms terms, double[] resourceWeights, Random random)
    {
        (this.packing, this.random) = (packing, random);
        overloaded = new(packing, terms, resourceWeights);
        worstFit = new(overloaded, random);
        moves = new(overloaded, random);
        repair = new(overloaded, moves, random);
        var itemOf = packing.Problem.ItemOf;
        valuedByHost = [.. Enumerable.Range(0, itemOf.Length).Where(instance => itemOf[instance].ValueByHost is not null)];
    }

    public void Follow(HostPrices? prices)
    {
        worstFit.Prices = prices;
        moves.Prices = prices;
    }

    /// <summary>Places the services, and drops those that lose least for as long as hosts stay overloaded.</summary>
    /// <returns>The instances that had to be left without a host.</returns>
    public List<int> Plan(IEnumerable<CompiledService> services, DualGuide guide, WorkBudget budget)
    {
        var isGentle = packing.Problem.IsMostlyValuedByHost;
        Begin(isGentle);
        worstFit.Place(services, isGentle ? OverloadTuning.UnpricedWeight : 1, budget);
        var part = budget.Part(BudgetShares.RepairOfPlan);
        for (var hasDropped = true; hasDropped;)
        {
            var isRepaired = repair.TryRepair(OverloadTuning.LongPatience, isGentle, part);
            hasDropped = false;
            if (!isRepaired && !part.IsSpent)
            {
                hasDropped = TryDropCheapest(guide);
            }
        }

        return repair.Shed();
    }

    /// <summary>Swaps services near the margin, if shifts and swaps can make the new ones fit.</summary>
    public bool Exchange(ExchangePicker picker, double leastGain, int patience, WorkBudget budget)
    {
        var isPicked = picker.Pick(leastGain);
        if (!isPicked)
        {
            return false;
        }

        picker.Drops.ForEach(packing.Drop);
        Begin(isGentle: false);
        worstFit.Place(picker.Adds, caution: 1, budget);
        if (!picker.Adds.TrueForAll(packing.IsChosen))
        {
            return false;
        }

        return repair.TryRepair(patience, isGentle: false, budget);
    }

    /// <summary>
    /// Strategic oscillation: by turns, lets instances overload the hosts where they are worth more, and repairs. Ends at the best turn.
    /// </summary>
    public bool Oscillate(WorkBudget budget)
    {
        if (packing.Score.Missing > 0)
        {
            return false;
        }

        var (best, checkpoint) = (packing.Score.Value, packing.Mark());
        Begin(isGentle: true);
        for (var idle = 0; idle < OverloadTuning.OscillationPatience && !budget.IsSpent; idle++)
        {
            Descend(budget);
            var isRepaired = repair.TryRepair(OverloadTuning.LongPatience, isGentle: true, budget);
            if (!isRepaired)
            {
                break;
            }

            if (packing.Score.Value > best + packing.Problem.Tolerance)
            {
                (best, checkpoint, idle) = (packing.Score.Value, packing.Mark(), 0);
            }

            overloaded.Penalty.Decay(OverloadTuning.OscillationDecay, OverloadTuning.UnpricedWeight);
        }

        packing.RollBack(checkpoint);
        return true;
    }

    private void Begin(bool isGentle)
    {
        overloaded.Refresh();
        overloaded.Penalty.ResetWeights(isGentle ? moves.Prices : null);
    }

    private void Descend(WorkBudget budget)
    {
        random.Shuffle(valuedByHost);
        foreach (var instance in valuedByHost)
        {
            packing.Room.Charge(budget);
            if (packing.HostOf[instance] != Packing.Nowhere && !budget.IsSpent)
            {
                moves.TryImprove(instance);
            }
        }
    }

    /// <summary>Drops residents of overloaded hosts, those that lose least first, until they free about as much as is lacking.</summary>
    private bool TryDropCheapest(DualGuide guide)
    {
        overloaded.CollectOverloaded(hosts);
        var lacking = hosts.Sum(overloaded.Penalty.Unweighted) * overloaded.Penalty.ValueOfUnit;
        var services = hosts
            .SelectMany(host => packing.Residents(host).ToArray())
            .Select(instance => packing.Problem.ItemOf[instance].Service)
            .Distinct()
            .Where(service => !service.Bidder.Required)
            .OrderBy(service => guide.Losses[service.Index] / Math.Min(lacking, WeightOf(service)))
            .ToList();
        packing.Room.Effort += WorkCosts.RankItem * services.Count;
        var hasDropped = false;
        foreach (var service in services)
        {
            if (lacking <= 0)
            {
                break;
            }

            overloaded.Drop(service);
            lacking -= WeightOf(service);
            hasDropped = true;
        }

        return hasDropped;

        double WeightOf(CompiledService service) => service.Items.Sum(item => item.Count * guide.KindWeights[item.Kind.Index]);
    }
}
