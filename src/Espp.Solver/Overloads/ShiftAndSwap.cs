using System.Runtime.CompilerServices;
using Espp.Solver.Compilation;
using Espp.Solver.Matching;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Overloads;

/// <summary>Moves one instance to another host, or swaps it with one there, if that gains more value than it adds penalty.</summary>
internal sealed class ShiftAndSwap(OverloadedPacking overloaded, Random random)
{
    private const int NoPartner = -1;

    private readonly Packing packing = overloaded.Packing;
    private readonly OverloadPenalty penalty = overloaded.Penalty;
    private readonly ScaledTerms terms = overloaded.Terms;
    private readonly List<Candidate> candidates = [];
    private readonly int[]?[] bestHostsOfItem = new int[overloaded.Packing.Problem.Items.Length][];

    private float[] swapCosts = [];

    public HostPrices? Prices
    {
        get;
        set
        {
            if (field != value)
            {
                Array.Clear(bestHostsOfItem);
            }

            field = value;
        }
    }

    /// <summary>An instance that stays where it runs is left there, since a move has a cost that is not weighed here.</summary>
    public bool TryImprove(int instance)
    {
        if (packing.WasPutHome[instance])
        {
            return false;
        }

        var (item, from) = (packing.Problem.ItemOf[instance], packing.HostOf[instance]);
        candidates.Clear();
        if (item.Service is { Collocation: { } topology, Count: > 1 })
        {
            Sample(instance, topology.HostsBeside(from));
        }
        else if (item.ValueByHost is not null && random.Next(OverloadTuning.AnyHostOneIn) > 0)
        {
            bestHostsOfItem[item.Index] ??= BestHosts(item);
            Sample(instance, bestHostsOfItem[item.Index]!);
        }
        else
        {
            var seen = 0;
            foreach (var host in item.Kind.Hosts.From(random.Next(packing.Problem.HostCount)))
            {
                seen += Consider(instance, host);
                if (seen >= OverloadTuning.PartnersForMove)
                {
                    break;
                }
            }
        }

        return TryBest(instance);
    }

    private int[] BestHosts(CompiledItem item)
    {
        var hosts = new PriorityQueue<int, double>();
        foreach (var host in item.Kind.Hosts)
        {
            hosts.Enqueue(host, (Prices?.Cost(item.Shape, host) ?? 0) - item.ValueOn(host));
        }

        packing.Room.Effort += WorkCosts.MatchPerArc * hosts.Count;
        var best = new int[Math.Min(hosts.Count, OverloadTuning.BestHosts)];
        for (var rank = 0; rank < best.Length; rank++)
        {
            best[rank] = hosts.Dequeue();
        }

        return best;
    }

    private void Sample(int instance, int[] hosts)
    {
        var (first, seen) = (random.Next(hosts.Length), 0);
        for (var index = 0; index < hosts.Length && seen < OverloadTuning.PartnersForMove; index++)
        {
            seen += Consider(instance, hosts[(first + index) % hosts.Length]);
        }
    }

    /// <summary>Lists the best move to the host, if it gains. Returns how many moves it compared.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Consider(int instance, int to)
    {
        var from = packing.HostOf[instance];
        if (to == from)
        {
            return 1;
        }

        var (leaving, arriving) = (terms.On(from)[instance], terms.On(to)[instance]);
        var before = penalty.Of(from) + penalty.Of(to) + (float)((arriving.Bonus - leaving.Bonus) / penalty.ValueOfUnit);
        var after = penalty.After(from, ScaledTerms.NoSize, leaving.Size) + penalty.After(to, arriving.Size, ScaledTerms.NoSize);
        var (partner, least) = (NoPartner, before - OverloadTuning.LeastGain);
        if (after < least && !packing.IsCrowded(packing.Problem.ItemOf[instance].Service, to))
        {
            least = after;
        }

        var residents = packing.Residents(to);
        if (swapCosts.Length < residents.Length)
        {
            swapCosts = new float[2 * residents.Length];
        }

        var costs = swapCosts.AsSpan(0, residents.Length);
        penalty.AfterSwaps(instance, to, costs);
        for (var index = 0; index < costs.Length; index++)
        {
            if (costs[index] < least && MayMove(residents[index], to, from))
            {
                (partner, least) = (residents[index], costs[index]);
            }
        }

        if (least < before - OverloadTuning.LeastGain)
        {
            candidates.Add(new(to, partner, before - least));
        }

        packing.Room.Effort += WorkCosts.ConsiderHostInPenalties * penalty.Effort;
        return 2 + residents.Length;
    }

    /// <summary>Rules out most partners that cannot move, without changing the packing.</summary>
    private bool MayMove(int instance, int from, int to)
    {
        var item = packing.Problem.ItemOf[instance];
        packing.Room.Effort += WorkCosts.RecheckFreedHost;
        return !packing.WasPutHome[instance]
            && item.Kind.Hosts.Contains(to)
            && (item.Service is not { Collocation: { } topology, Count: > 1 } || topology.DomainOf[from] == topology.DomainOf[to]);
    }

    private bool TryBest(int instance)
    {
        for (var tries = 0; tries < OverloadTuning.MostRefusedMoves && candidates.Count > 0; tries++)
        {
            var best = 0;
            for (var index = 1; index < candidates.Count; index++)
            {
                best = candidates[index].Gain > candidates[best].Gain ? index : best;
            }

            if (TryMove(instance, candidates[best].Host, candidates[best].Partner))
            {
                return true;
            }

            candidates[best] = candidates[^1];
            candidates.RemoveAt(candidates.Count - 1);
        }

        return false;
    }

    private bool TryMove(int instance, int to, int partner)
    {
        var (checkpoint, from) = (packing.Mark(), packing.HostOf[instance]);
        packing.Move(instance, Packing.Nowhere);
        if (partner != NoPartner)
        {
            packing.Move(partner, Packing.Nowhere);
        }

        var isPlaced = TryPut(instance, to);
        if (isPlaced && partner != NoPartner)
        {
            isPlaced = TryPut(partner, from);
        }

        if (!isPlaced || !packing.RulesHold())
        {
            packing.RollBack(checkpoint);
            return false;
        }

        overloaded.Note(from);
        overloaded.Note(to);
        return true;
    }

    private bool TryPut(int instance, int host)
    {
        var item = packing.Problem.ItemOf[instance];
        packing.Room.Effort += WorkCosts.CheckHost;
        var isAllowed = overloaded.CouldHold(item, host) && packing.Admits(item, host);
        packing.Move(instance, isAllowed ? host : Packing.Nowhere);
        return isAllowed;
    }

    private readonly record struct Candidate(int Host, int Partner, double Gain);
}
