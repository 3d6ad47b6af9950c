using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Packings;

namespace Espp.Solver.Construction;

/// <summary>Breaks ties in a finished placement: moved instances go home where they can, and new ones to the hosts that they prefer.</summary>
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

                if (packing.Room.Exhausts(budget))
                {
                    return;
                }

                hasImproved |= TryHomes(instance, item) || TryPreferred(instance, item);
                packing.Commit();
            }
        }
    }

    /// <summary>Goes home, if need be by changing places with an arrival there.</summary>
    private bool TryHomes(int instance, CompiledItem item) =>
        packing.HasVacancy(item)
        && item.Running.Any(home =>
            home >= 0
            && packing.WouldStay(item, home)
            && (
                TryMove(instance, home, NoPartner)
                || packing.Residents(home).ToArray().Any(other => !packing.WasPutHome[other] && TryMove(instance, home, other))
            )
        );

    private bool TryPreferred(int instance, CompiledItem item)
    {
        if (item.Preferences is null)
        {
            return false;
        }

        var checkpoint = packing.Mark();
        packing.Move(instance, Packing.Nowhere);
        var host = packing.Room.Scan(item.Kind, candidates) ? chooser.Choose(item, candidates) : Packing.Nowhere;
        packing.RollBack(checkpoint);
        return host != Packing.Nowhere && TryMove(instance, host, NoPartner);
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

        if (
            TryPut(instance, to)
            && (partner == NoPartner || TryPut(partner, from))
            && packing.RulesHold()
            && packing.Score is var after
            && (
                after.Beats(before, tolerance)
                || (partner == NoPartner && !before.Beats(after, tolerance) && preferences?[to] > preferences?[from])
            )
        )
        {
            return true;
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
