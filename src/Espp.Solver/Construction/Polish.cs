using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Packings;

namespace Espp.Solver.Construction;

/// <summary>
/// Breaks ties in a finished placement: moved instances go home where they can, and new ones to the hosts that they prefer.
/// </summary>
internal sealed class Polish(Packing packing)
{
    private const int NoPartner = -1;

    private readonly HostChooser chooser = new(packing) { HeedsPreferences = true };
    private readonly HostSet candidates = new(packing.Problem.HostCount);

    public static bool IsUseful(CompiledProblem problem, FrozenPacking placement) =>
        placement.Score.Moves > 0
        || Array.Exists(problem.Items, item => item.Preferences is not null && placement.Chosen[item.Service.Index]);

    public void Apply(WorkBudget budget)
    {
        for (var hasImproved = true; hasImproved;)
        {
            hasImproved = false;
            for (var instance = 0; instance < packing.HostOf.Length; instance++)
            {
                var (item, host) = (packing.Problem.ItemOf[instance], packing.HostOf[instance]);
                if (host == Packing.Nowhere || (item.Homes is null && item.Preferences is null) || packing.IsStaying(item, host))
                {
                    continue;
                }

                packing.Room.Charge(budget);
                if (budget.IsSpent)
                {
                    return;
                }

                var hasMoved = TryHomes(instance, item);
                if (!hasMoved)
                {
                    hasMoved = TryPreferred(instance, item);
                }

                hasImproved |= hasMoved;
                packing.Commit();
            }
        }
    }

    /// <summary>Returns an instance to a host where its item runs, if need be by changing places with an arrival there.</summary>
    private bool TryHomes(int instance, CompiledItem item)
    {
        if (!packing.HasVacancy(item))
        {
            return false;
        }

        foreach (var home in item.Running)
        {
            if (home < 0 || !packing.WouldStay(item, home))
            {
                continue;
            }

            if (TryMove(instance, home, NoPartner))
            {
                return true;
            }

            // A copy, because each attempt reorders the residents.
            foreach (var other in packing.Residents(home).ToArray())
            {
                if (packing.WasPutHome[other])
                {
                    continue;
                }

                if (TryMove(instance, home, other))
                {
                    return true;
                }
            }
        }

        return false;
    }

    private bool TryPreferred(int instance, CompiledItem item)
    {
        if (item.Preferences is null)
        {
            return false;
        }

        var checkpoint = packing.Mark();
        packing.Move(instance, Packing.Nowhere);
        var host = Packing.Nowhere;
        var hasRoom = packing.Room.Scan(item.Kind, candidates);
        if (hasRoom)
        {
            host = chooser.Choose(item, candidates);
        }

        packing.RollBack(checkpoint);
        if (host == Packing.Nowhere)
        {
            return false;
        }

        return TryMove(instance, host, NoPartner);
    }

    private bool TryMove(int instance, int to, int partner)
    {
        var (checkpoint, before, from) = (packing.Mark(), packing.Score, packing.HostOf[instance]);
        var (preferences, tolerance) = (packing.Problem.ItemOf[instance].Preferences, packing.Problem.Tolerance);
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

        if (isPlaced && packing.RulesHold())
        {
            var after = packing.Score;
            var isPreferred = partner == NoPartner && preferences?[to] > preferences?[from];
            if (after.Beats(before, tolerance) || (isPreferred && !before.Beats(after, tolerance)))
            {
                return true;
            }
        }

        packing.RollBack(checkpoint);
        return false;
    }

    private bool TryPut(int instance, int host)
    {
        var canPut = packing.CanPut(packing.Problem.ItemOf[instance], host);
        packing.Move(instance, canPut ? host : Packing.Nowhere);
        return canPut;
    }
}
