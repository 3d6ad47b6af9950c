using Espp.Placement.Api;
using Espp.Placement.Tests.Support;
using Espp.Placement.Value;

namespace Espp.Placement.Tests.Value;

/// <summary>The table in docs/concepts.md.</summary>
public class WorkedExampleTests
{
    [Theory]
    [InlineData(5, 0)]
    [InlineData(35, 3.58)]
    [InlineData(60, 2.18)]
    [InlineData(480, 0.07)]
    public void The_premium_follows_the_downtime(int minutesDown, double premium)
    {
        var terms = new ServiceClassSpec { Availability = 99.9, Credits = [new(99.9, 10), new(99, 25)] };
        var account = SlaLedger.Open(terms, World.Start) with
        {
            State = LedgerState.Up,
            HourlyRate = 2,
            DowntimeSeconds = minutesDown * 60,
        };

        Assert.Equal(
            premium,
            Valuation.Premium(
                SlaLedger.Advance(account, terms, World.Start.AddHours(100)),
                terms,
                new PlacementPolicy().SlaHorizon,
                price: 2
            ),
            precision: 2
        );
    }
}
