using System.Runtime.CompilerServices;
using Espp.Solver.Compilation;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Search;

/// <summary>What it costs to take a resident off its host; infinite if it must stay.</summary>
internal interface IVictimCost
{
    double Of(int instance, CompiledItem item);
}

/// <summary>Finds the host, and the cheapest residents to take off it, that make room for one instance.</summary>
internal sealed class VictimFinder(Packing packing, Random random)
{
    private readonly int[] lackedResources = new int[packing.Problem.Resources.Length];
    private readonly long[] lack = new long[packing.Problem.Resources.Length];
    private readonly double[] lackCosts = new double[packing.Problem.Resources.Length];
    private readonly (int Instance, double Cost, long[] Size)[] candidates =
        new (int, double, long[])[SearchTuning.MostVictimCandidates];
    private readonly int[] trial = new int[SearchTuning.MostVictimCandidates + 1];
    private readonly int[] victims = new int[SearchTuning.MostVictimCandidates + 1];
    private readonly RuleConflicts conflicts = new(packing);
    private int lackedCount;
    private int candidateCount;
    private int victimCount;
    private int stepsLeft;
    private int host;

    public int Host { get; private set; }

    private double Cost { get; set; }

    public ReadOnlySpan<int> Victims => victims.AsSpan(0, victimCount);

    /// <param name="leastCosts">By resource: freeing a unit is taken to cost at least this, which rules most hosts out at a glance.</param>
    /// <param name="limit">Only victims that cost less are of interest.</param>
    /// <param name="goodEnough">A small sample of hosts is enough if it has victims this cheap.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Find<TCost>(CompiledItem item, TCost cost, double[]? leastCosts, double limit, double goodEnough = double.MaxValue)
        where TCost : struct, IVictimCost
    {
        (Host, Cost) = (Packing.Nowhere, limit);
        var (moveCost, seen) = (0.0, 0);
        if (packing.HasVacancy(item))
        {
            packing.Room.Effort += WorkCosts.VictimsPerHome * item.Running.Length;
            foreach (var home in item.Running)
            {
                if (home >= 0 && packing.WouldStay(item, home))
                {
                    Consider(item, home, cost, leastCosts, 0);
                    moveCost = item.MoveCost;
                }
            }
        }

        foreach (var other in item.Kind.Hosts.From(random.Next(packing.Problem.HostCount)))
        {
            seen++;
            var isEnough = seen > SearchTuning.LeastVictimHosts && (Cost <= goodEnough || seen > SearchTuning.MostVictimHosts);
            if (isEnough && Host != Packing.Nowhere)
            {
                break;
            }

            Consider(item, other, cost, leastCosts, moveCost);
        }

        packing.Room.Effort += WorkCosts.VictimsPerHost * seen;
        return Host != Packing.Nowhere;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Consider<TCost>(CompiledItem item, int candidate, TCost cost, double[]? leastCosts, double spent)
        where TCost : struct, IVictimCost
    {
        var (problem, size, least) = (packing.Problem, item.Shape.On(candidate), spent);
        (host, lackedCount, candidateCount) = (candidate, 0, 0);
        foreach (var resource in item.Shape.Resources)
        {
            var amount = size[resource] - packing.Room.Free[resource][host];
            if (amount > 0)
            {
                if (size[resource] > problem.Capacity[resource][host])
                {
                    return;
                }

                (lackedResources[lackedCount], lack[lackedCount], lackCosts[lackedCount]) = (resource, amount, leastCosts?[resource] ?? 0);
                least += amount * lackCosts[lackedCount];
                lackedCount++;
            }
        }

        if (least >= Cost)
        {
            return;
        }

        var (siblings, sibling) = (0, -1);
        var residents = packing.Residents(host);
        packing.Room.Effort += WorkCosts.ListVictims + (WorkCosts.ListVictimsPerResident * residents.Length);
        foreach (var instance in residents)
        {
            var resident = problem.ItemOf[instance];
            var residentCost = cost.Of(instance, resident);
            siblings += resident.Service == item.Service ? 1 : 0;
            if (spent + residentCost < Cost && resident != item)
            {
                // Once the list is full, a new candidate replaces a random one.
                var slot = candidateCount;
                if (candidateCount < SearchTuning.MostVictimCandidates)
                {
                    candidateCount++;
                }
                else
                {
                    slot = random.Next(SearchTuning.MostVictimCandidates);
                }

                candidates[slot] = (instance, residentCost, resident.Shape.On(host));
                sibling =
                    resident.Service == item.Service ? slot
                    : slot == sibling ? -1
                    : sibling;
            }
        }

        // Where the service is at its limit, one of its other items has to go.
        var isCrowded = siblings >= item.Service.MaxPerHost;
        if ((isCrowded && sibling < 0) || (candidateCount == 0 && lackedCount > 0))
        {
            return;
        }

        var siblingInstance = isCrowded ? candidates[sibling].Instance : -1;
        var isOpen = conflicts.TryFind(item, host);
        if (!isOpen)
        {
            return;
        }

        var forced = 0;
        for (var index = 0; index < conflicts.Found.Count; index++)
        {
            if (!TryForce(conflicts.Found[index], ref forced, ref spent))
            {
                return;
            }
        }

        if (isCrowded && !trial.AsSpan(0, forced).Contains(siblingInstance) && !TryForce(siblingInstance, ref forced, ref spent))
        {
            return;
        }

        stepsLeft = SearchTuning.MostVictimSteps;
        Extend(0, forced, spent);
        packing.Room.Effort += WorkCosts.CombineVictims + (WorkCosts.CombineVictimsPerStep * (SearchTuning.MostVictimSteps - stepsLeft));
    }

    /// <summary>Makes a resident a victim of every choice. Fails if it is no candidate, or that already costs too much.</summary>
    private bool TryForce(int instance, ref int forced, ref double spent)
    {
        for (var slot = 0; slot < candidateCount; slot++)
        {
            if (candidates[slot].Instance == instance)
            {
                Relieve(candidates[slot].Size, 1);
                spent += candidates[slot].Cost;
                trial[forced] = instance;
                forced++;
                candidateCount--;
                candidates[slot] = candidates[candidateCount];
                return spent < Cost;
            }
        }

        return false;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Extend(int first, int depth, double spent)
    {
        var (isLacking, least) = (false, spent);
        for (var index = 0; index < lackedCount; index++)
        {
            isLacking |= lack[index] > 0;
            least += Math.Max(0, lack[index]) * lackCosts[index];
        }

        if (!isLacking)
        {
            // The cost is recorded slightly too low, so that the many choices of equal cost that follow are pruned.
            (Host, Cost, victimCount) = (host, spent * SearchTuning.VictimCostDiscount, depth);
            trial.AsSpan(0, depth).CopyTo(victims);
            return;
        }

        for (var index = first; index < candidateCount && least < Cost; index++)
        {
            stepsLeft--;
            if (stepsLeft < 0)
            {
                return;
            }

            ref var candidate = ref candidates[index];
            if (spent + candidate.Cost < Cost)
            {
                var helps = Relieve(candidate.Size, 1);
                trial[depth] = candidate.Instance;
                if (helps)
                {
                    Extend(index + 1, depth + 1, spent + candidate.Cost);
                }

                Relieve(candidate.Size, -1);
            }
        }
    }

    /// <returns>Whether the size frees anything that was lacking.</returns>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Relieve(long[] size, int sign)
    {
        var helps = false;
        for (var index = 0; index < lackedCount; index++)
        {
            var amount = size[lackedResources[index]];
            helps |= amount > 0 && lack[index] > 0;
            lack[index] -= sign * amount;
        }

        return helps;
    }
}
