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
        var keepable = order.Where(service => service.Keepable == service.Count && service.Count > 0);
        foreach (var bids in keepable.GroupBy(service => service.Bidder))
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
    public static void Fill(
        Packing packing,
        HostChooser chooser,
        IReadOnlyList<CompiledService> order,
        WorkBudget budget,
        bool invests = false
    )
    {
        var inserter = new Inserter(packing, chooser);

        // A rule may refuse a service until another is placed, so those with rules are tried again while any gets in.
        for (var (turn, hasImproved) = (0, true); hasImproved && (turn == 0 || packing.Problem.Rules.Length > 0); turn++)
        {
            hasImproved = false;
            foreach (var service in order)
            {
                packing.Room.Charge(budget);
                if (budget.IsSpent)
                {
                    return;
                }

                if ((turn == 0 || service.HasRules) && !packing.IsChosen(service))
                {
                    var isPlaced = false;
                    if (invests && service.Ceiling > 0)
                    {
                        isPlaced = inserter.TryInsert(service);
                    }

                    if (!isPlaced)
                    {
                        isPlaced = inserter.TryImprove(service);
                    }

                    hasImproved |= isPlaced;
                    packing.Commit();
                }
            }
        }
    }
}
