using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Value;

/// <summary>What running a set is worth, per hour, against leaving it out.</summary>
internal static class Valuation
{
    // A pod that requests nothing priced is still better placed than not.
    private const double LeastPodValue = 1e-6;

    public static double Price(ServiceClass serviceClass, Pod pod)
    {
        var price = 0.0;
        foreach (var (resource, amount) in pod.Requests.Entries)
        {
            price += serviceClass.Spec.HourlyPrice.GetValueOrDefault(resource) * amount / Resources.PricingUnit(resource);
        }

        return price;
    }

    public static double PodValue(PodSet set, Pod pod) => Math.Max(LeastPodValue, Price(set.Class, pod));

    /// <summary>What the set pays now. A partial set pays nothing, and nor do the extra pods of a rollout.</summary>
    public static double Revenue(PodSet set) => set.IsWhole
        ? set.Components.Sum(component => component.Bound.Take(component.Demanded).Sum(pod => Price(set.Class, pod)))
        : 0;

    /// <summary>The pods' prices, and the SLA premium at a size that the SLO accepts.</summary>
    public static double Worth(Level level, TimeSpan horizon, DateTimeOffset now) => level.IsWhole
        ? level.Set.Bound.Concat(level.Arrivals.Select(arrival => arrival.Pod)).Sum(pod => PodValue(level.Set, pod)) + (level.MeetsDemand ? Premium(level.Set, horizon, now) : 0)
        : 0;

    public static double Premium(PodSet set, TimeSpan horizon, DateTimeOffset now) =>
        set.Service?.Status?.Ledger is { } ledger && set.Class.Spec.Availability is not null
            ? Premium(SlaLedger.Advance(ledger, set.Class.Spec, now), set.Class.Spec, horizon)
            : 0;

    /// <summary>
    /// The hourly cost in credits of being left out. It is 0 with budget to spare. If being out for the horizon would reach a higher
    /// credit tier, that step is spread over the horizon. A credit that is owed already is spread over the period.
    /// </summary>
    public static double Premium(Ledger ledger, ServiceClassSpec terms, TimeSpan horizon)
    {
        var seconds = LookAhead(ledger, terms, horizon);
        var outage = Math.Min(seconds, (ledger.PeriodEnd - ledger.AsOf).TotalSeconds);
        var step = SlaLedger.Credit(ledger, terms, ledger.DowntimeSeconds + outage) - ledger.CreditOwed;
        return 3600 * ((step / seconds) + (ledger.CreditOwed / SlaLedger.Seconds(ledger)));
    }

    /// <summary>When the premium of a service that stays down next rises, as a credit tier comes within the horizon.</summary>
    public static DateTimeOffset? NextRise(Ledger ledger, ServiceClassSpec terms, TimeSpan horizon) => terms.Credits
        .Select(tier => (SlaLedger.Seconds(ledger) * (100 - tier.Below) / 100) - ledger.DowntimeSeconds - LookAhead(ledger, terms, horizon))
        .Where(seconds => seconds >= 0 && ledger is { State: LedgerState.Down, Fees: > 0 })
        .Min(seconds => (DateTimeOffset?)ledger.AsOf.AddSeconds(seconds));

    /// <summary>With a horizon longer than its whole budget, a service would never have any to spare.</summary>
    private static double LookAhead(Ledger ledger, ServiceClassSpec terms, TimeSpan horizon) =>
        Math.Max(1, Math.Min(horizon.TotalSeconds, SlaLedger.ErrorBudgetSeconds(ledger, terms) / 2 ?? 0));
}
