using Espp.Placement.Api;
using Espp.Placement.Plans;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Disruptions;

/// <summary>Decides when a waiting set's premium pays for disruptions. That depends on whether a cheaper set could make the room.</summary>
internal sealed class DisruptionPremiums(SchedulingContext context, IEnumerable<PodSet> evictable)
{
    private readonly List<ServiceClass> victims = [.. evictable.Select(set => set.Class).DistinctBy(serviceClass => serviceClass.Name)];

    private readonly Dictionary<string, int> waitingAtRisk = context
        .Cluster.Unsettled.Values.Where(set => !set.MeetsDemand && set.Pending.Any())
        .Where(set => Valuation.LedgerAtRisk(set, context.Policy.SlaHorizon, context.Now) is not null)
        .CountBy(set => set.Class.Name)
        .ToDictionary();

    /// <summary>What a set may pay for a level beyond its worth. It is negative where its premium is withheld.</summary>
    public double Adjustment(Level level)
    {
        var set = level.Set;
        if (!level.MeetsDemand || set.MeetsDemand || set.Class.Spec.Availability is null)
        {
            return 0;
        }

        var premium = Valuation.Premium(set, context.Policy.SlaHorizon, context.Now);
        if (IsCheapest(set))
        {
            // With several of its class at risk, an eviction would only pass the breach on to the victim.
            return waitingAtRisk.GetValueOrDefault(set.Class.Name) > 1 ? -premium : 0;
        }

        // A scale-up that waited for its premium would spend the error budget that later scale-ups need.
        return set.IsWhole ? Valuation.CreditAtStake(set, context.Policy.SlaHorizon, context.Now) - premium : 0;
    }

    private bool IsCheapest(PodSet set)
    {
        double PriceIn(ServiceClass serviceClass) => set.Pending.Sum(pod => Valuation.Price(serviceClass, pod));

        var own = PriceIn(set.Class);
        return victims.TrueForAll(other => PriceIn(other) >= own);
    }
}
