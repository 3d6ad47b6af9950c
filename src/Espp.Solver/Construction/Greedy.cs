using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Packings;

namespace Espp.Solver.Construction;

/// <summary>Running services stay. The others go in order of value per share of the cluster, all or nothing.</summary>
internal static class Greedy
{
    /// <summary>Required services first, then those that partly run, whose hosts others would take, then the densest.</summary>
    public static CompiledService[] Order(CompiledProblem problem) =>
        [
            .. problem
                .Services.OrderByDescending(service => (service.Bidder.Required ? 2 : 0) + (service.Keepable > 0 ? 1 : 0))
                .ThenByDescending(service => service.Density),
        ];

    /// <summary>Adds every service that can stay exactly where it runs: of a bidder's, the most valuable.</summary>
    public static void KeepRunning(Packing packing, IEnumerable<CompiledService> order)
    {
        var inserter = new Inserter(packing, new(packing));
        foreach (
            var bids in order.Where(service => service.Keepable == service.Count && service.Count > 0).GroupBy(service => service.Bidder)
        )
        {
            foreach (var bid in bids.OrderByDescending(service => service.Ceiling))
            {
                if (inserter.TryKeep(bid))
                {
                    break;
                }
            }

            packing.Commit();
        }
    }

    /// <param name="invests">Accept a service that does not pay for the hosts that it opens, since later ones may.</param>
    public static void Fill(Packing packing, HostChooser chooser, IReadOnlyList<CompiledService> order, WorkBudget budget, bool invests = false)
    {
        var inserter = new Inserter(packing, chooser);

        // A rule may turn a service away until another is placed, so those with rules get more turns.
        for (var (turn, hasImproved) = (0, true); hasImproved && (turn == 0 || packing.Problem.Rules.Length > 0); turn++)
        {
            hasImproved = false;
            foreach (var service in order)
            {
                if (packing.Room.Exhausts(budget))
                {
                    return;
                }

                if ((turn == 0 || service.HasRules) && !packing.IsChosen(service))
                {
                    hasImproved |= (invests && service.Ceiling > 0 && inserter.TryInsert(service)) || inserter.TryImprove(service);
                    packing.Commit();
                }
            }
        }
    }
}
