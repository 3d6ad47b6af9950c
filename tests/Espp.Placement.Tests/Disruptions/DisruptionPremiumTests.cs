using Espp.Placement.Api;
using Espp.Placement.Tests.Support;
using Espp.Placement.Value;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Disruptions;

public class DisruptionPremiumTests
{
    private static readonly ServiceClass Promised = Class("promised", 1)
        .With(spec => spec with { Availability = 99.9, Credits = [new(99.9, 10)] });

    [Fact]
    public void One_set_at_risk_takes_the_room_of_an_equal_with_budget_to_spare() =>
        Assert.Equal(["evict running a"], Evictions(runningClass: "promised", "first"));

    [Fact]
    public void Several_sets_at_risk_do_not_pass_their_breach_on_within_their_class() =>
        Assert.Empty(Evictions(runningClass: "promised", "first", "second"));

    [Fact]
    public void Several_sets_at_risk_still_take_the_room_of_a_slightly_cheaper_class() =>
        Assert.Equal(["evict running a"], Evictions(runningClass: "cheaper", "first", "second"));

    [Theory]
    [InlineData("cheaper", 1)]
    [InlineData("promised", 0)]
    public void A_scale_up_with_budget_to_spare_bids_its_premium_only_against_a_cheaper_class(string runningClass, int evictions)
    {
        var world = new World().Put(Node("a", 4), Node("b", 4), Promised, Class("cheaper", 0.9));
        world.Running(Service("running", runningClass, 1, 4), "a").Running(Service("growing", "promised", 1, 4), "b").Settle();

        world.Put(Service("growing", "promised", 2, 4)).Settle();

        Assert.Equal(evictions, world.Evictions.Count());
    }

    /// <summary>A running service fills the only node, and the waiting ones have nearly spent their error budgets.</summary>
    private static List<string> Evictions(string runningClass, params string[] waiting)
    {
        var world = new World().Put(Node("a", 4), Promised, Class("cheaper", 0.9)).Running(Service("running", runningClass, 1, 4), "a");
        var ledger = SlaLedger.Open(Promised.Spec, world.Now) with { DowntimeSeconds = 2000 };
        world.Put(waiting.Select(name => Service(name, "promised", 1, 4) with { Status = new() { Ledger = ledger } }));
        return [.. world.Settle().Evictions];
    }
}
