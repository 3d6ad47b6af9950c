using Espp.Solver.Compilation;
using Espp.Solver.Packings;

namespace Espp.Solver.Construction;

/// <summary>Settles ties in a finished placement: moved instances go home where they can, and new ones to the hosts that they prefer.</summary>
internal static class Polish
{
    public static bool IsUseful(CompiledProblem problem, Snapshot placement) =>
        placement.Score.Moves > 0 || Array.Exists(problem.Items, item => item.Preferences is not null && placement.Chosen[item.Service.Index]);

    public static void Apply(Packing packing, Budget budget)
    {
        var chooser = new HostChooser(packing) { HeedsPreferences = true };
        var candidates = new HostSet(packing.Problem.HostCount);
        for (var progress = true; progress;)
        {
            progress = false;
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

                progress |= TryMove(instance, () => chooser.Home(item)) || (item.Preferences is not null && TryMove(instance, () => Preferred(item)));
                packing.Commit();
            }
        }

        int Preferred(CompiledItem item) => packing.Room.Scan(item.Kind, candidates) ? chooser.Choose(item, candidates) : Packing.Nowhere;

        bool TryMove(int instance, Func<int> pick)
        {
            var (checkpoint, before, from) = (packing.Mark(), packing.Score, packing.HostOf[instance]);
            var (preferences, tolerance) = (packing.Problem.ItemOf[instance].Preferences, packing.Problem.Tolerance);
            packing.Move(instance, Packing.Nowhere);
            if (pick() is not Packing.Nowhere and var to)
            {
                packing.Move(instance, to);
                var after = packing.Score;
                if ((after.Beats(before, tolerance) || (!before.Beats(after, tolerance) && preferences?[to] > preferences?[from])) && packing.RulesHold())
                {
                    return true;
                }
            }

            packing.RollBack(checkpoint);
            return false;
        }
    }
}
