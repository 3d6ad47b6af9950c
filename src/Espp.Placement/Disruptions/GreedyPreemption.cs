using Espp.Placement.Bidding;
using Espp.Placement.Cluster;
using Espp.Placement.Filters;
using Espp.Placement.Filters.Explaining;
using Espp.Placement.Plans;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Disruptions;

/// <summary>
/// A placement made without a search: the highest-priced waiting sets, one by one, each in place of the sets that pay least for their size.
/// A solve of thousands of pods that runs out of time may miss such a decision, or bury it in more moves than one plan allows.
/// </summary>
internal sealed class GreedyPreemption(SchedulingContext context, DisruptionCosts costs, CancellationToken cancellation)
{
    private const int MostSetsTried = 32;

    private readonly List<Arrival> arrivals = [];
    private readonly List<Disruption> disruptions = [];
    private ClusterState state = context.BesideRunningPlans();
    private QueueBalance queues = context.QueueBalance;

    /// <param name="auction">The solve whose value and bound the plan will carry.</param>
    public PlacementDiff Find(AuctionResult auction)
    {
        var victims = costs
            .Candidates.Where(candidate => candidate.MayEvict)
            .Select(candidate => costs.Eviction(candidate.Set))
            .Select(victim => (Victim: victim, Density: victim.Cost / Valuation.Size(victim.Pods)))
            .OrderBy(pair => pair.Density)
            .ToList();
        var withoutAny = Without(victims.Select(pair => pair.Victim));
        var wishes = costs
            .Candidates.Select(candidate => candidate.Levels.Where(level => level.Arrivals.Any()).MaxBy(level => level.MeetsDemand))
            .OfType<Level>()
            .Select(level => (Level: level, Gain: costs.GainFrom(level)));
        var ordered = wishes.OrderByDescending(wish => (GuarantorOf(wish.Level) is not null, wish.Gain));
        foreach (var (level, gain) in ordered.Take(MostSetsTried).TakeWhile(_ => HasDisruptionsLeft))
        {
            var pods = level.ArrivingPods.ToList();
            var guarantor = GuarantorOf(level);
            var most = guarantor is null ? gain : double.MaxValue;
            var density = most / Valuation.Size(pods);
            var cheaper = victims
                .TakeWhile(pair => pair.Density < density)
                .Select(pair => pair.Victim)
                .Where(victim => victim.Cost < most && victim.Set != level.Set && !IsInvolved(victim.Set))
                .Where(victim => guarantor is null || !queues.Contains(guarantor, victim.Set))
                .ToList();
            if (cheaper.Count > 0 && !IsInvolved(level.Set) && Diagnosis.Fits(level, withoutAny))
            {
                TryAdmit(level, gain, most, Borrowers(cheaper, level.Set));
            }
        }

        return new(auction, arrivals, disruptions);
    }

    private bool HasDisruptionsLeft =>
        !cancellation.IsCancellationRequested && disruptions.Sum(disruption => disruption.Pods.Count) < context.MaxDisruptions;

    private QueueNode? GuarantorOf(Level level) => queues.Guarantor(level.Set, level.ArrivingPods);

    /// <summary>The victims, less those that their queues cannot spare once the cheaper ones have gone.</summary>
    private List<Disruption> Borrowers(List<Disruption> cheapestFirst, PodSet beneficiary)
    {
        var (left, spared) = (queues, new List<Disruption>());
        foreach (var victim in cheapestFirst)
        {
            if (left.Shortchanged([(victim.Set, victim.Pods)], queue => queues.Contains(queue, beneficiary)) is null)
            {
                spared.Add(victim);
                left = victim.Set.Queue is null ? left : left.Without(victim.Set, victim.Pods);
            }
        }

        return spared;
    }

    private bool IsInvolved(PodSet set) =>
        arrivals.Exists(arrival => arrival.Set == set) || disruptions.Exists(disruption => disruption.Set == set);

    private ClusterState Without(IEnumerable<Disruption> victims) =>
        state.Without(victims.SelectMany(victim => victim.Pods).Select(pod => (pod, state.Nodes.IndexOf(pod.NodeName)!.Value)));

    /// <param name="most">What the victims may cost.</param>
    private void TryAdmit(Level level, double gain, double most, List<Disruption> cheapestFirst)
    {
        var count = 1;
        while (count < cheapestFirst.Count && !Diagnosis.Fits(level, Without(cheapestFirst.Take(count))))
        {
            count *= 2;
        }

        var pods = level.ArrivingPods.ToList();
        if (QuickFit.Of(level.Set, pods, gain, Without(cheapestFirst.Take(count)), cancellation) is not { } rough)
        {
            return;
        }

        var nodes = rough.Select(member => member.Node).ToHashSet();
        var inTheWay = cheapestFirst.Take(count).Where(victim => victim.Pods.Any(pod => nodes.Contains(pod.NodeName!))).ToList();
        var victims = Disruption.Fewest(inTheWay, rest => Diagnosis.Fits(level, Without(rest)));

        var after = Without(victims);
        var isAffordable =
            victims.Sum(victim => victim.Cost) < most
            && disruptions.Concat(victims).Sum(victim => victim.Pods.Count) <= context.MaxDisruptions;
        if (!isAffordable || QuickFit.Of(level.Set, pods, gain, after, cancellation) is not { } members)
        {
            return;
        }

        var failure = after.TryAddAll(members, level.Set.Rules, level.Set.BoundNodes);
        if (failure is null)
        {
            state = after;
            queues = victims.Aggregate(queues.With(level.Set, pods), (balance, victim) => balance.Without(victim.Set, victim.Pods));
            arrivals.Add(new(level.Set, members, gain));
            disruptions.AddRange(victims);
        }
    }
}
