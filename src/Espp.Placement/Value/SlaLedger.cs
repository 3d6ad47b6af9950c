using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Sets;

namespace Espp.Placement.Value;

/// <summary>The arithmetic of a service's account: fees, downtime and credit for each billing period.</summary>
internal static class SlaLedger
{
    public const int ClosedPeriodsKept = 12;

    /// <summary>An account that starts now, and is down until it is told otherwise.</summary>
    public static Ledger Open(ServiceClassSpec terms, DateTimeOffset now)
    {
        var (start, end) = PeriodAt(terms, now);
        return Derive(
            new()
            {
                PeriodStart = start,
                PeriodEnd = end,
                AsOf = now,
            },
            terms
        );
    }

    /// <summary>The account at a later time, if its state and rate held until then. Periods that ended meanwhile are closed.</summary>
    public static Ledger Advance(Ledger ledger, ServiceClassSpec terms, DateTimeOffset now)
    {
        while (now >= ledger.PeriodEnd)
        {
            var ended = Derive(Accrue(ledger, ledger.PeriodEnd), terms);
            var (start, end) = PeriodAt(terms, ended.PeriodEnd);

            // Periods too old to be kept are skipped, not walked through.
            if ((now - end) / (end - start) > ClosedPeriodsKept + 2)
            {
                (start, end) = PeriodAt(terms, now - ((end - start) * (ClosedPeriodsKept + 1)));
            }

            start = start > ended.PeriodEnd ? start : ended.PeriodEnd;
            ledger = new()
            {
                PeriodStart = start,
                PeriodEnd = end,
                AsOf = start,
                State = ended.State,
                HourlyRate = ended.HourlyRate,
                ClosedPeriods = [Closed(ended), .. ended.ClosedPeriods.Take(ClosedPeriodsKept - 1)],
            };
        }

        return Derive(Accrue(ledger, now), terms);
    }

    /// <summary>Every period that the account holds as of now, the running one first.</summary>
    public static List<ClosedPeriod> Periods(Ledger ledger, ServiceClassSpec terms, DateTimeOffset now)
    {
        var current = Advance(ledger, terms, now);
        return [Closed(current), .. current.ClosedPeriods];
    }

    /// <summary>A set's account as of now; null unless it has one and an SLO.</summary>
    public static Ledger? UnderSlo(PodSet set, DateTimeOffset now) =>
        set.Service?.Status?.Ledger is { } ledger && set.Class.Spec.Availability is not null ? Advance(ledger, set.Class.Spec, now) : null;

    /// <summary>The downtime that the SLO allows in the whole period; null without an SLO.</summary>
    public static double? ErrorBudgetSeconds(Ledger ledger, ServiceClassSpec terms) => Seconds(ledger) * (100 - terms.Availability) / 100;

    /// <summary>The credit on the fees so far, if the period ended with this much downtime.</summary>
    public static double Credit(Ledger ledger, ServiceClassSpec terms, double downtimeSeconds)
    {
        var availability = Availability(ledger, downtimeSeconds);
        return terms.Availability is null
            ? 0
            : ledger.Fees
                * terms.Credits.Where(tier => availability < tier.Below).Select(tier => tier.Percent).DefaultIfEmpty().Max()
                / 100;
    }

    public static double Seconds(Ledger ledger) => Math.Max(1, (ledger.PeriodEnd - ledger.PeriodStart).TotalSeconds);

    private static ClosedPeriod Closed(Ledger ledger) =>
        new(ledger.PeriodStart, ledger.PeriodEnd, ledger.Fees, ledger.DowntimeSeconds, ledger.Availability, ledger.CreditOwed);

    private static double Availability(Ledger ledger, double downtimeSeconds) =>
        Math.Max(0, 100 * (1 - (downtimeSeconds / Seconds(ledger))));

    private static Ledger Accrue(Ledger ledger, DateTimeOffset until)
    {
        // A new leader's clock may be behind the last one's.
        if (until <= ledger.AsOf)
        {
            return ledger;
        }

        var elapsed = until - ledger.AsOf;
        return ledger with
        {
            AsOf = until,
            Fees = ledger.Fees + (ledger.HourlyRate * elapsed.TotalHours),
            DowntimeSeconds = ledger.DowntimeSeconds + (ledger.State == LedgerState.Down ? elapsed.TotalSeconds : 0),
            ExcusedSeconds = ledger.ExcusedSeconds + (ledger.State == LedgerState.Excused ? elapsed.TotalSeconds : 0),
        };
    }

    private static Ledger Derive(Ledger ledger, ServiceClassSpec terms) =>
        ledger with
        {
            Availability = Math.Round(Availability(ledger, ledger.DowntimeSeconds), 5),
            ErrorBudgetLeftSeconds = ErrorBudgetSeconds(ledger, terms) is { } budget
                ? Math.Round(budget - ledger.DowntimeSeconds, 3)
                : null,
            CreditOwed = Credit(ledger, terms, ledger.DowntimeSeconds),
        };

    private static (DateTimeOffset Start, DateTimeOffset End) PeriodAt(ServiceClassSpec terms, DateTimeOffset time)
    {
        if (!Durations.TryParse(terms.BillingPeriod, out var length))
        {
            var month = new DateTimeOffset(time.UtcDateTime.Year, time.UtcDateTime.Month, 1, 0, 0, 0, TimeSpan.Zero);
            return (month, month.AddMonths(1));
        }

        var start = time.ToUniversalTime().AddTicks(-((time - DateTimeOffset.UnixEpoch).Ticks % length.Ticks));
        return (start, start + length);
    }
}
