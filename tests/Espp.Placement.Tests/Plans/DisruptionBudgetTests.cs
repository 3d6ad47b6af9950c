using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Tests.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Plans;

public class DisruptionBudgetTests
{
    private readonly World world = new World().Put(Node("a", 64));

    private List<Pod> Database => [.. world.Set("shop").Component("db")!.Bound];

    private Condition? Warning =>
        world.Settle().Set("shop").Service!.Status!.Conditions.SingleOrDefault(condition => condition.Type == Condition.BudgetMiscounted);

    [Theory]
    [InlineData(2, 5, "maxUnavailable: 1", 1)]
    [InlineData(10, 3, "maxUnavailable: 1", 1)]
    [InlineData(3, 3, "maxUnavailable: 1", 1)]
    [InlineData(2, 5, "minAvailable: 50%", 2)]
    [InlineData(10, 4, "maxUnavailable: 50%", 2)]
    [InlineData(2, 5, "minAvailable: 4", 1)]
    public void Our_own_actions_go_by_the_true_count(int web, int db, string rule, int allowed)
    {
        Shop(web, db, rule);

        Assert.Null(world.Context.BudgetRefusing(Database.Take(allowed)));
        Assert.NotNull(world.Context.BudgetRefusing(Database.Take(allowed + 1)));
    }

    [Fact]
    public void A_pod_that_is_unready_or_being_evicted_spends_the_budget()
    {
        Shop(2, 5, "maxUnavailable: 1");
        Assert.NotNull(world.Context.Budgets.Refusing([Database[0]], [new(Database[1], IsSent: true)]));

        world.Put(Database[1] with { Ready = false });
        Assert.NotNull(world.Context.BudgetRefusing([Database[0]]));
    }

    [Theory]
    [InlineData(2, 5, "maxUnavailable: 1", true)]
    [InlineData(10, 3, "minAvailable: 50%", true)]
    [InlineData(3, 3, "maxUnavailable: 1", false)]
    [InlineData(2, 5, "minAvailable: 4", false)]
    public void The_service_says_where_a_drain_would_be_misled(int web, int db, string rule, bool isMisled)
    {
        Shop(web, db, rule);

        Assert.Equal(isMisled, Warning is not null);
    }

    [Fact]
    public void The_warning_gives_both_counts_and_goes_with_its_budget()
    {
        Shop(2, 5, "maxUnavailable: 1");
        Assert.Contains("it covers 5 pods, but Kubernetes takes 2", Warning!.Message);

        world.Remove(Budget("db", 0));
        Assert.Null(Warning);
    }

    [Theory]
    [InlineData(10, 3, "Delete")]
    [InlineData(2, 3, "EvictionApi")]
    public void A_rollout_deletes_a_pod_only_where_the_Eviction_API_would_wrongly_refuse(int web, int db, string method)
    {
        Shop(web, db, "maxUnavailable: 1");
        var revised = Service("any", "gold", 1, 1, image: "v2").Spec.Components[0].Template;

        world.Put(world.Set("shop").Service!.With(component => component.Name == "db" ? component with { Template = revised } : component));

        Assert.Equal(Enumerable.Repeat(Enum.Parse<StopMethod>(method), db), world.Settle().StopMethods);
    }

    /// <summary>The budget is over db, with the status that Kubernetes works out from web's count.</summary>
    private void Shop(int web, int db, string rule)
    {
        var service = Service("shop", "gold", web, 1).Packed();
        var component = service.Spec.Components[0];
        var spec = service.Spec with
        {
            Components = [component with { Name = "web" }, component with { Name = "db", Replicas = db }],
            Scale = new() { Replicas = web, CopiedFrom = $"web={web}" },
        };
        var budget = Manifest.Read<DisruptionBudget>(
            $$"""{metadata: {name: db}, spec: { {{rule}}, selector: {matchLabels: {espp.dev/component: db} } } }"""
        );
        world.Put(service with { Spec = spec }).Settle().Put(budget.Counting(budget.DependsOnScale ? web : db, healthy: db));
    }
}
