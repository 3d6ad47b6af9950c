using Espp.Placement.Api;
using Espp.Placement.Devices;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Value;

/// <summary>What running a set is worth, per hour, against leaving it out.</summary>
internal static class Valuation
{
    // A pod that requests nothing priced is still better placed than not.
    private const double LeastPodValue = 1e-6;

    // A set that is left out stays out for about a day in a month. Were its credit spread over minutes,
    // a cheap service near its breach would outbid everything, and cost more in revenue than it saves.
    private const double OutageShare = 1.0 / 30;

    /// <summary>A claim that may be served in several ways is priced by the cheapest until it is allocated.</summary>
    public static double Price(ServiceClass serviceClass, Pod pod) =>
        pod.Devices is { } devices
            ? Price(serviceClass, devices.OwnRequests)
                + devices.Amounts.Sum(alternatives => alternatives.Min(amount => Price(serviceClass, amount)))
            : Price(serviceClass, pod.Requests);

    public static double Price(ServiceClass serviceClass, Resources requests)
    {
        var price = 0.0;
        foreach (var (resource, amount) in requests.Entries)
        {
            price += serviceClass.Spec.HourlyPrice.GetValueOrDefault(resource) * amount / Resources.PricingUnit(resource);
        }

        return price;
    }

    public static double PodValue(PodSet set, Pod pod) => Math.Max(LeastPodValue, Price(set.Class, pod));

    /// <summary>What the set pays now. A partial set pays nothing, and nor do the extra pods of a rollout.</summary>
    public static double Revenue(PodSet set) =>
        set.IsWhole ? set.Components.Sum(component => component.Bound.Take(component.Demanded).Sum(pod => Price(set.Class, pod))) : 0;

    /// <summary>What the set would pay with all that it demands.</summary>
    public static double DemandedPrice(PodSet set) =>
        set.Components.Sum(component =>
            component.Bound.Concat(component.Pending).Take(component.Demanded).Sum(pod => Price(set.Class, pod))
        );

    /// <summary>How large some pods are, across resources: their price in the built-in class. It is never 0.</summary>
    public static double Size(IEnumerable<Pod> pods) => Math.Max(LeastPodValue, pods.Sum(pod => Price(ServiceClass.BuiltIn, pod)));

    /// <summary>The pods' prices, and the SLA premium at a size that the SLO accepts.</summary>
    public static double Worth(Level level, TimeSpan horizon, DateTimeOffset now) =>
        level.IsWhole
            ? level.Set.Bound.Concat(level.ArrivingPods).Sum(pod => PodValue(level.Set, pod))
                + (level.MeetsDemand ? Premium(level.Set, horizon, now) : 0)
            : 0;

    public static double Premium(PodSet set, TimeSpan horizon, DateTimeOffset now) =>
        LedgerAtRisk(set, horizon, now) is { } ledger ? Premium(ledger, set.Class.Spec, horizon, DemandedPrice(set)) : 0;

    /// <summary>The premium that the set would have with no error budget to spare.</summary>
    public static double CreditAtStake(PodSet set, TimeSpan horizon, DateTimeOffset now) =>
        SlaLedger.UnderSlo(set, now) is { } ledger ? CreditAtStake(ledger, set.Class.Spec, horizon, DemandedPrice(set)) : 0;

    /// <summary>The set's account, if it has no error budget to spare.</summary>
    public static Ledger? LedgerAtRisk(PodSet set, TimeSpan horizon, DateTimeOffset now) =>
        SlaLedger.UnderSlo(set, now) is { } ledger && SecondsToSpare(ledger, set.Class.Spec, horizon) < 0 ? ledger : null;

    /// <summary>
    /// The hourly cost in credits of being left out. It is 0 with budget to spare. Otherwise it is the credit that a long outage would add,
    /// spread over that outage, plus the credit that is owed already, spread over the period.
    /// </summary>
    /// <param name="price">What the set pays an hour, since a credit is owed on the period's later fees too.</param>
    public static double Premium(Ledger ledger, ServiceClassSpec terms, TimeSpan horizon, double price = 0) =>
        SecondsToSpare(ledger, terms, horizon) < 0 ? CreditAtStake(ledger, terms, horizon, price) : 0;

    private static double CreditAtStake(Ledger ledger, ServiceClassSpec terms, TimeSpan horizon, double price)
    {
        var (period, remaining) = (SlaLedger.Seconds(ledger), (ledger.PeriodEnd - ledger.AsOf).TotalSeconds);
        var outage = Math.Max(period * OutageShare, LookAhead(ledger, terms, horizon));
        var projected = ledger with { Fees = ledger.Fees + (price * remaining / 3600) };
        return 3600 * ((AddedCredit(projected, terms, outage) / outage) + (ledger.CreditOwed / period));
    }

    /// <summary>How much more downtime it can take before it has a premium; null without an SLO.</summary>
    public static double? SecondsToSpare(Ledger ledger, ServiceClassSpec terms, TimeSpan horizon) =>
        SlaLedger.ErrorBudgetSeconds(ledger, terms) - ledger.DowntimeSeconds - LookAhead(ledger, terms, horizon);

    /// <summary>Whether being down this long would take the set into a higher credit tier.</summary>
    public static bool WouldOweMore(PodSet set, TimeSpan outage, DateTimeOffset now) =>
        SlaLedger.UnderSlo(set, now) is { } ledger && AddedCredit(ledger with { Fees = 1 }, set.Class.Spec, outage.TotalSeconds) > 0;

    /// <summary>The name that the pod uses gives the price, and else the device's other name.</summary>
    private static double Price(ServiceClass serviceClass, DeviceAmount amount)
    {
        var prices = serviceClass.Spec.HourlyPrice;
        var isPricedAsRequest = amount.RequestedAs is not null && prices.ContainsKey(amount.RequestedAs);
        var each = prices.GetValueOrDefault(amount.ClassName, prices.GetValueOrDefault(amount.ExtendedResource ?? ""));
        return isPricedAsRequest ? 0 : each * amount.Least / DeviceCatalog.Whole;
    }

    private static double AddedCredit(Ledger ledger, ServiceClassSpec terms, double outageSeconds) =>
        SlaLedger.Credit(ledger, terms, ledger.DowntimeSeconds + Math.Min(outageSeconds, (ledger.PeriodEnd - ledger.AsOf).TotalSeconds))
        - SlaLedger.Credit(ledger, terms, ledger.DowntimeSeconds);

    /// <summary>With a horizon longer than its whole budget, a service would never have any to spare.</summary>
    private static double LookAhead(Ledger ledger, ServiceClassSpec terms, TimeSpan horizon) =>
        Math.Max(1, Math.Min(horizon.TotalSeconds, SlaLedger.ErrorBudgetSeconds(ledger, terms) / 2 ?? 0));
}
