using Espp.Solver.Compilation;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Search;

/// <summary>
/// Proposes a few services to add and to drop: of many random exchanges near the margin, the one with the best reduced cost.
/// </summary>
internal sealed class ExchangePicker(Packing packing, DualGuide guide, Random random)
{
    private readonly List<CompiledService> leftOut = [];
    private readonly List<CompiledService> placed = [];
    private readonly double[] room = new double[packing.Room.Total.Length];
    private List<CompiledService> trialAdds = [];
    private List<CompiledService> trialDrops = [];
    private int picksUntilRefresh;

    public List<CompiledService> Adds { get; private set; } = [];

    public List<CompiledService> Drops { get; private set; } = [];

    /// <summary>The services that were left out at the last refresh, the best yield first.</summary>
    public List<CompiledService> Waiting { get; } = [];

    public void Invalidate() => picksUntilRefresh = 0;

    public void Refresh()
    {
        if (picksUntilRefresh > 0)
        {
            picksUntilRefresh--;
            return;
        }

        picksUntilRefresh = guide.ByReducedCost.Length / SearchTuning.ServicesPerStalePick;
        leftOut.Clear();
        placed.Clear();
        Waiting.Clear();
        foreach (var service in guide.ByReducedCost)
        {
            if (packing.IsChosen(service))
            {
                placed.Add(service);
            }
            else if (IsWanted(service))
            {
                leftOut.Add(service);
            }
        }

        foreach (var service in guide.ByYield)
        {
            if (IsWanted(service))
            {
                Waiting.Add(service);
            }
        }

        placed.Reverse();
        packing.Room.Effort += WorkCosts.RefreshPerService * guide.ByReducedCost.Length;
    }

    /// <returns>Null if the service drawn has been chosen since the last refresh, or there is none.</returns>
    public CompiledService? DrawToAdd()
    {
        var service = Draw(leftOut);
        return service is not null && !packing.IsChosen(service) ? service : null;
    }

    /// <returns>Null if the service drawn has been dropped since the last refresh, or there is none.</returns>
    public CompiledService? DrawToDrop()
    {
        var service = Draw(placed);
        return service is not null && packing.IsChosen(service) ? service : null;
    }

    /// <param name="leastGain">Exchanges that would gain less value than this are not proposed.</param>
    public bool Pick(double leastGain)
    {
        var best = double.NegativeInfinity;
        for (var sample = random.Next(SearchTuning.MostExchangeSamples) + 1; sample > 0; sample--)
        {
            packing.Room.Effort += WorkCosts.SampleExchange;
            var sampled = Sample();
            if (sampled is { } exchange && exchange.Gain >= leastGain && exchange.ReducedCost > best)
            {
                best = exchange.ReducedCost;
                (Adds, trialAdds) = (trialAdds, Adds);
                (Drops, trialDrops) = (trialDrops, Drops);
            }
        }

        return best > double.NegativeInfinity;
    }

    public bool IsWanted(CompiledService service) =>
        packing.ChosenBid[service.Bidder.Index] is { } current
            ? service.Ceiling > current.Ceiling
            : service.Ceiling > 0 || service.Bidder.Required;

    /// <summary>A random service, most likely one near the front of the list.</summary>
    private CompiledService? Draw(List<CompiledService> services)
    {
        if (services.Count == 0)
        {
            return null;
        }

        var roll = random.NextDouble();
        return services[(int)(services.Count * roll * roll * roll)];
    }

    /// <summary>Adds one or two services, and drops others until the cluster's totals allow it.</summary>
    private (double Gain, double ReducedCost)? Sample()
    {
        var (gain, reducedCost) = (0.0, 0.0);
        trialAdds.Clear();
        trialDrops.Clear();
        packing.Room.Total.CopyTo(room, 0);
        var addsTwo = random.Next(SearchTuning.AddsTwoOneIn) == 0;
        for (var adds = addsTwo ? 2 : 1; adds > 0; adds--)
        {
            var service = DrawToAdd();
            if (service is null || (trialAdds.Count > 0 && trialAdds[0].Bidder == service.Bidder))
            {
                return null;
            }

            Include(service, trialAdds, 1);
            if (packing.ChosenBid[service.Bidder.Index] is { } current)
            {
                Include(current, trialDrops, -1);
            }
        }

        var leastTries = random.Next(SearchTuning.MostUnneededDrops + 1);
        for (var tries = 0; tries < leastTries || Array.Exists(room, amount => amount < -0.5); tries++)
        {
            if (tries >= SearchTuning.MostDropTries)
            {
                return null;
            }

            var service = DrawToDrop();
            if (service is { Bidder.Required: false } && !trialDrops.Contains(service))
            {
                Include(service, trialDrops, -1);
            }
        }

        return (gain, reducedCost);

        void Include(CompiledService service, List<CompiledService> list, int sign)
        {
            list.Add(service);
            var bonus = service.Bidder.Required ? packing.Problem.Magnitude : 0;
            gain += sign * (service.Ceiling + bonus);
            reducedCost += sign * (guide.ReducedCosts[service.Index] + bonus);
            foreach (var item in service.Items)
            {
                foreach (var resource in item.Shape.Resources)
                {
                    room[resource] -= (double)sign * item.Count * item.Shape.Least[resource];
                }
            }
        }
    }
}
