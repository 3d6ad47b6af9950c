using Espp.Solver.Bounds;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Construction;
using Espp.Solver.Packings;

namespace Espp.Solver.Methods;

/// <summary>The steps that rest on pooled capacity: its bound and prices, and a plan from the services that it chooses.</summary>
internal static class PoolSteps
{
    private const int MostRows = 100;

    public static IEnumerable<Step> All(Lane lane, Snapshot forced, PooledRelaxation coarse)
    {
        yield return budget =>
        {
            var part = budget.Part(0.15);
            var fine = RelaxFinely(lane.Progress, forced, part);
            var relaxation = part.IsSpent ? coarse : fine;
            lane.Valuation = lane.Valuation.WithKindPrices(relaxation.PriceOf, detail: 1);
            if (!lane.Progress.IsDone)
            {
                lane.Search.Build(forced, packing => Choose(relaxation, packing), budget.Part(0.5));
            }
        };
    }

    /// <summary>With the whole cluster as one pool.</summary>
    public static PooledRelaxation RelaxCoarsely(Progress progress, Snapshot forced, Budget budget) =>
        Relax(progress, Packing.From(progress.Problem, forced), Pools.One(progress.Problem), budget);

    public static PooledRelaxation RelaxFinely(Progress progress, Snapshot forced, Budget budget)
    {
        var start = Packing.From(progress.Problem, forced);
        return Relax(
            progress,
            start,
            Pools.AtMost(MostRows / Math.Clamp(progress.Problem.Resources.Length, 1, PoolRows.MostResources), start),
            budget
        );
    }

    private static PooledRelaxation Relax(Progress progress, Packing start, Pools pools, Budget budget)
    {
        var relaxation = new PooledRelaxation(start, pools, progress.Prices?.ByPool[0]);
        progress.Tighten(relaxation.Converge(1e-12, double.NegativeInfinity, budget));
        progress.Prices = relaxation.Prices;
        return relaxation;
    }

    /// <returns>The instances of the chosen services that do not stay where they run.</returns>
    private static List<int> Choose(PooledRelaxation relaxation, Packing packing)
    {
        CompiledService[] chosen = [.. relaxation.RoundedChoice()];
        Greedy.KeepRunning(packing, chosen);
        var homeless = new List<int>();
        foreach (var service in chosen.Where(packing.CanChoose))
        {
            packing.Choose(service);
            homeless.AddRange(Enumerable.Range(service.First, service.Count));
        }

        return homeless;
    }
}
