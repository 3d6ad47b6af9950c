using Espp.Placement.Api;
using Espp.Placement.Plans;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Disruptions;

/// <summary>
/// Finds the classes that are short of room: several of their sets wait with no error budget to spare, and no cheaper set can be evicted.
/// An eviction for one of them would only pass its breach on to the victim, which would then evict the next.
/// </summary>
internal sealed class ShortClasses(SchedulingContext context, IEnumerable<PodSet> evictable)
{
    private readonly List<ServiceClass> victims = [.. evictable.Select(set => set.Class).DistinctBy(serviceClass => serviceClass.Name)];

    private readonly Dictionary<string, int> waitingAtRisk = context
        .Cluster.Unsettled.Values.Where(set => !set.MeetsDemand && set.Pending.Any())
        .Where(set => Valuation.LedgerAtRisk(set, context.Policy.SlaHorizon, context.Now) is not null)
        .CountBy(set => set.Class.Name)
        .ToDictionary();

    /// <summary>The part of a waiting set's premium that pays for no disruption.</summary>
    public double WithheldPremium(Level level)
    {
        var set = level.Set;
        var isWithheld = level.MeetsDemand && !set.MeetsDemand && waitingAtRisk.GetValueOrDefault(set.Class.Name) > 1 && IsCheapest(set);
        return isWithheld ? Valuation.Premium(set, context.Policy.SlaHorizon, context.Now) : 0;
    }

    private bool IsCheapest(PodSet set)
    {
        double PriceIn(ServiceClass serviceClass) => set.Pending.Sum(pod => Valuation.Price(serviceClass, pod));

        var own = PriceIn(set.Class);
        return victims.TrueForAll(other => PriceIn(other) >= own);
    }
}
