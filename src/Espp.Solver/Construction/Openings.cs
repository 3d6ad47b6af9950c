using Espp.Solver.Matching;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Construction;

/// <summary>Keeps shut the hosts that cost more to open than their room is worth at the dual prices.</summary>
internal static class Openings
{
    /// <param name="toPlace">The cheapest of such hosts stay available, until the cluster's total room holds these instances.</param>
    public static void WithholdUnprofitable(Packing packing, HostPrices? prices, IEnumerable<int> toPlace)
    {
        var (problem, room) = (packing.Problem, packing.Room);
        if (!problem.HasOpeningCosts || prices is null)
        {
            return;
        }

        var unprofitable = Enumerable
            .Range(0, problem.HostCount)
            .Where(host => packing.OpeningCost(host) > 0)
            .Select(host => (Host: host, Yield: prices.WorthOf(problem, host) / packing.OpeningCost(host)))
            .Where(entry => entry.Yield < SearchTuning.LeastYieldToOpen)
            .OrderByDescending(entry => entry.Yield)
            .Select(entry => entry.Host)
            .ToList();
        room.Effort += WorkCosts.PriceOpeningPerHost * problem.HostCount;
        unprofitable.ForEach(room.Withhold);

        var demand = new double[problem.Resources.Length];
        foreach (var item in toPlace.Select(instance => problem.ItemOf[instance]))
        {
            foreach (var resource in item.Shape.Resources)
            {
                demand[resource] += item.Shape.Least[resource];
            }
        }

        foreach (var host in unprofitable)
        {
            if (demand.Where((amount, resource) => amount > room.Total[resource] && problem.Capacity[resource][host] > 0).Any())
            {
                room.Release(host);
            }
        }
    }
}
