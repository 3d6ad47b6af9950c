using Espp.Placement.Api;
using Espp.Placement.Plans;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Plans;

public class PlanSizeTests
{
    [Fact]
    public void A_large_plan_is_split_between_sets_and_a_huge_set_is_stored_in_part()
    {
        PlanSpec Binds(int sets, int pods) =>
            Actions.Plan(
                PlanPurpose.Place,
                "",
                Enumerable
                    .Range(0, sets * pods)
                    .Select(index => new PlanAction
                    {
                        Set = SetKey.Service(Key($"s{index / pods}")),
                        Pod = new('p', 200),
                        Uid = Guid.Empty.ToString(),
                        Node = new('n', 200),
                    })
            );

        var parts = PlanSize.Split(Binds(500, 10));
        Assert.InRange(parts.Count, 10, 50);
        Assert.Equal(500, parts.Sum(part => part.Actions.CountBy(action => action.Set).Count(set => set.Value == 10)));

        var stored = PlanSize.Stored(Assert.Single(PlanSize.Split(Binds(1, 20_000))));
        Assert.Equal(20_000, stored.Actions.Count + stored.OmittedActions);
        Assert.InRange(System.Text.Json.JsonSerializer.SerializeToUtf8Bytes(stored, ApiJson.Options).Length, 1, 1 << 20);
    }
}
