using Espp.Placement.Api;
using Espp.Placement.Plans;
using Espp.Placement.Value;

namespace Espp.Placement.Tests.Value;

/// <summary>A service that pays 2 an hour in a month of 30 days, with an error budget of 2,592 s.</summary>
public class PremiumTests
{
    private static readonly ServiceClassSpec Gold = new() { Availability = 99.9, Credits = [new(99.9, 10), new(99, 25)] };
    private static readonly DateTimeOffset April = new(2030, 4, 1, 0, 0, 0, TimeSpan.Zero);

    // The table in docs/concepts.md.
    [Theory]
    [InlineData(5, 0)]
    [InlineData(35, 15)]
    [InlineData(60, 9.03)]
    [InlineData(480, 0.07)]
    public void The_premium_follows_the_downtime(int minutesDown, double premium) =>
        Assert.Equal(premium, Premium(day: 100 / 24.0, fees: 200, downtime: minutesDown * 60), precision: 2);

    [Fact]
    public void A_newcomer_has_its_later_fees_to_lose() =>
        Assert.Equal(0.25 * 2 * 480 / 24, Premium(day: 10, fees: 0, downtime: 1992), precision: 9);

    [Fact]
    public void A_period_that_ends_before_the_budget_does_holds_no_threat() =>
        Assert.Equal(0, Premium(day: 29.999, fees: 1400, downtime: 1992));

    private static double Premium(double day, double fees, double downtime)
    {
        var now = April.AddDays(day);
        var ledger = SlaLedger.Advance(SlaLedger.Open(Gold, now) with { Fees = fees, DowntimeSeconds = downtime }, Gold, now);
        return Valuation.Premium(ledger, Gold, new PlacementPolicy().SlaHorizon, price: 2);
    }
}
