using System.Runtime.InteropServices;
using Espp.Solver.Common;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Overloads;

/// <summary>
/// Guided local search for a packing without overloads. Instances leave overloaded hosts by shifts and swaps, and an overload that
/// lasts grows dearer, until passing it on to another host pays.
/// </summary>
internal sealed class OverloadRepair(OverloadedPacking overloaded, ShiftAndSwap moves, Random random)
{
    private readonly Packing packing = overloaded.Packing;
    private readonly List<int> hosts = [];
    private readonly List<int> movers = [];

    /// <summary>Gives up after this many rounds without less overload, and goes back to the least.</summary>
    /// <param name="isGentle">Keeps as much value as it can, and takes longer.</param>
    /// <returns>Whether no host is overloaded.</returns>
    public bool TryRepair(int patience, bool isGentle, WorkBudget budget)
    {
        var (least, checkpoint) = (double.PositiveInfinity, packing.Mark());
        var mostIdle = isGentle ? double.PositiveInfinity : BudgetShares.IdleRepair * budget.Left;
        var (lastRound, lastUsed) = (patience, double.PositiveInfinity);
        for (var round = 0; ; round++)
        {
            overloaded.CollectOverloaded(hosts);
            if (hosts.Count == 0)
            {
                return true;
            }

            var total = hosts.Sum(overloaded.Penalty.Unweighted);
            if (total < least * (1 - OverloadTuning.LeastProgress))
            {
                (lastRound, lastUsed) = (round + patience, budget.Used + mostIdle);
            }

            if (total < least)
            {
                (least, checkpoint) = (total, packing.Mark());
            }

            if (round >= lastRound || budget.Used > lastUsed || budget.IsSpent)
            {
                packing.RollBack(checkpoint);
                overloaded.Refresh();
                return false;
            }

            RelieveEach(isGentle ? OverloadTuning.GentleGrowth : OverloadTuning.BriskGrowth, budget);
            if (!isGentle)
            {
                overloaded.Penalty.Decay(OverloadTuning.BriskDecay, floor: 1);
            }
        }
    }

    /// <summary>Takes instances off the overloaded hosts until the rest fits, and lists them.</summary>
    public List<int> Shed()
    {
        var homeless = new List<int>();
        overloaded.CollectOverloaded(hosts);
        foreach (var host in hosts)
        {
            while (packing.Room.IsOverloaded(host))
            {
                var instance = BestToShed(host);
                overloaded.Move(instance, Packing.Nowhere);
                homeless.Add(instance);
            }
        }

        return homeless;
    }

    /// <summary>The resident that relieves the most for its size. One that runs there goes last.</summary>
    private int BestToShed(int host)
    {
        var (penalty, best, bestScore) = (overloaded.Penalty, packing.Residents(host)[0], double.NegativeInfinity);
        foreach (var instance in packing.Residents(host))
        {
            var relief = penalty.Of(host) - penalty.After(host, ScaledTerms.NoSize, overloaded.Terms.On(host)[instance].Size);
            var score = packing.WasPutHome[instance]
                ? -1
                : relief / (packing.Problem.ShareOf(packing.Problem.ItemOf[instance].Shape) + 1e-12);
            if (score > bestScore)
            {
                (best, bestScore) = (instance, score);
            }
        }

        return best;
    }

    private void RelieveEach(float growth, WorkBudget budget)
    {
        random.Shuffle(CollectionsMarshal.AsSpan(hosts));
        foreach (var host in hosts)
        {
            Relieve(host);
            overloaded.Penalty.Raise(host, 1 + (growth * random.NextSingle()));
            packing.Room.Charge(budget);
            if (budget.IsSpent)
            {
                return;
            }
        }
    }

    private void Relieve(int host)
    {
        movers.Clear();
        movers.AddRange(packing.Residents(host));
        random.Shuffle(CollectionsMarshal.AsSpan(movers));
        for (var index = 0; index < Math.Min(movers.Count, OverloadTuning.MostMovers) && packing.Room.IsOverloaded(host); index++)
        {
            moves.TryImprove(movers[index]);
        }
    }
}
