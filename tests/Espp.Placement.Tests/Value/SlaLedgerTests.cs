using Espp.Placement.Api;
using Espp.Placement.Tests.Support;
using Espp.Placement.Value;

namespace Espp.Placement.Tests.Value;

public class SlaLedgerTests
{
    private static readonly DateTimeOffset April = World.Start;
    private static readonly ServiceClassSpec Gold = new() { Availability = 99.9, Credits = [new(99.9, 10), new(99, 25)] };

    [Fact]
    public void Fees_and_downtime_accrue_by_state()
    {
        var ledger = SlaLedger.Advance(Up(), Gold, April.AddHours(10));
        ledger = SlaLedger.Advance(ledger with { State = LedgerState.Excused }, Gold, April.AddHours(11));
        ledger = SlaLedger.Advance(ledger with { State = LedgerState.Down, HourlyRate = 0 }, Gold, April.AddHours(11.5));

        Assert.Equal(
            (22, 1800, 3600, 2592 - 1800, 0),
            (ledger.Fees, ledger.DowntimeSeconds, ledger.ExcusedSeconds, ledger.ErrorBudgetLeftSeconds, ledger.CreditOwed)
        );
    }

    [Theory]
    [InlineData(2591, 0)]
    [InlineData(2593, 10)]
    [InlineData(25921, 25)]
    public void The_highest_tier_reached_sets_the_credit(double downtime, double credit) =>
        Assert.Equal(credit, SlaLedger.Advance(Up() with { Fees = 100, DowntimeSeconds = downtime }, Gold, April).CreditOwed);

    [Fact]
    public void A_period_that_ends_is_closed_and_the_state_carries_on()
    {
        var ledger = SlaLedger.Advance(Up() with { DowntimeSeconds = 3000 }, Gold, April.AddMonths(1).AddHours(3));

        Assert.Equal(
            (April.AddMonths(1), April.AddMonths(2), 6, 0, LedgerState.Up),
            (ledger.PeriodStart, ledger.PeriodEnd, ledger.Fees, ledger.DowntimeSeconds, ledger.State)
        );
        Assert.Equal(new(April, April.AddMonths(1), 1440, 3000, 99.88426, 144), Assert.Single(ledger.ClosedPeriods));
    }

    [Fact]
    public void A_long_absence_keeps_the_last_twelve_periods()
    {
        var terms = Gold with { BillingPeriod = "1m" };
        var ledger = SlaLedger.Advance(SlaLedger.Open(terms, April), terms, April.AddYears(5).AddSeconds(30));

        Assert.Equal(
            Enumerable.Range(1, 12).Select(back => April.AddYears(5).AddMinutes(-back)),
            ledger.ClosedPeriods.Select(period => period.PeriodStart)
        );
        Assert.Equal(30, ledger.DowntimeSeconds);
    }

    [Fact]
    public void A_clock_that_is_behind_takes_nothing_back()
    {
        var ledger = SlaLedger.Advance(Up(), Gold, April.AddHours(10));

        Assert.Equal(ledger, SlaLedger.Advance(ledger, Gold, April.AddHours(9)));
    }

    private static Ledger Up() => SlaLedger.Open(Gold, April) with { State = LedgerState.Up, HourlyRate = 2 };
}
