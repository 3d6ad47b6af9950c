using Espp.Placement.Bidding;
using Espp.Placement.Fit;
using Espp.Placement.Planning;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Optimizing;

/// <summary>
/// A target made without a search: the dearest waiting sets, one by one, each in place of the sets that pay least for their size.
/// A solve of thousands of pods that runs out of time may miss such a deal, or bury it in more moves than one plan allows.
/// </summary>
internal sealed class Preemption(Situation situation, Tariff tariff, CancellationToken cancellation)
{
    private const int MostSetsTried = 32;

    private readonly List<Arrival> arrivals = [];
    private readonly List<Departure> departures = [];
    private Layout layout = situation.Eventual();

    /// <param name="auction">The solve whose value and bound the plan will carry.</param>
    public Target Find(AuctionResult auction)
    {
        var victims = tariff
            .Entrants.Where(entrant => entrant.MayEvict)
            .Select(entrant => tariff.Eviction(entrant.Set))
            .Select(victim => (Victim: victim, Density: victim.Cost / Valuation.Size(victim.Pods)))
            .OrderBy(pair => pair.Density)
            .ToList();
        var withoutAny = Without(victims.Select(pair => pair.Victim));
        var wishes = tariff
            .Entrants.Select(entrant => entrant.Levels.Where(level => level.Arrivals.Any()).MaxBy(level => level.MeetsDemand))
            .OfType<Level>()
            .Select(level => (Level: level, Gain: situation.GainFrom(level)));
        foreach (var (level, gain) in wishes.OrderByDescending(wish => wish.Gain).Take(MostSetsTried).TakeWhile(_ => HasDisruptionsLeft))
        {
            var density = gain / Valuation.Size(level.Arrivals.Select(arrival => arrival.Pod));
            var cheaper = victims
                .TakeWhile(pair => pair.Density < density)
                .Select(pair => pair.Victim)
                .Where(victim => victim.Cost < gain && victim.Set != level.Set && !IsInvolved(victim.Set))
                .ToList();
            if (cheaper.Count > 0 && !IsInvolved(level.Set) && Fits(level, withoutAny))
            {
                TryAdmit(level, gain, cheaper);
            }
        }

        return new(auction, arrivals, departures);
    }

    private bool HasDisruptionsLeft =>
        !cancellation.IsCancellationRequested && departures.Sum(departure => departure.Pods.Count) < situation.MaxDisruptions;

    private static bool Fits(Level level, Layout layout) =>
        Diagnosis.Explain(layout, [.. level.Arrivals], level.Set.Rules, level.Set.BoundNodes) is null;

    private bool IsInvolved(PodSet set) =>
        arrivals.Exists(arrival => arrival.Set == set) || departures.Exists(departure => departure.Set == set);

    private Layout Without(IEnumerable<Departure> victims) =>
        layout.Without(victims.SelectMany(victim => victim.Pods).Select(pod => (pod, layout.Nodes.IndexOf(pod.NodeName)!.Value)));

    private void TryAdmit(Level level, double gain, List<Departure> cheapestFirst)
    {
        var count = 1;
        while (count < cheapestFirst.Count && !Fits(level, Without(cheapestFirst.Take(count))))
        {
            count *= 2;
        }

        var pods = level.Arrivals.Select(arrival => arrival.Pod).ToList();
        if (QuickFit.Of(level.Set, pods, gain, Without(cheapestFirst.Take(count)), cancellation) is not { } rough)
        {
            return;
        }

        var nodes = rough.Select(member => member.Node).ToHashSet();
        var inTheWay = cheapestFirst.Take(count).Where(victim => victim.Pods.Any(pod => nodes.Contains(pod.NodeName!))).ToList();
        var victims = Departure.Fewest(inTheWay, rest => Fits(level, Without(rest)));

        var after = Without(victims);
        if (
            victims.Sum(victim => victim.Cost) < gain
            && departures.Concat(victims).Sum(victim => victim.Pods.Count) <= situation.MaxDisruptions
            && QuickFit.Of(level.Set, pods, gain, after, cancellation) is { } members
            && after.TryAddAll(members, level.Set.Rules, level.Set.BoundNodes) is null
        )
        {
            layout = after;
            arrivals.Add(new(level.Set, members, gain));
            departures.AddRange(victims);
        }
    }
}
