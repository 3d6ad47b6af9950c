using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

/// <summary>Kubernetes works out maxUnavailable from the scale subresource, which holds the count of one component only.</summary>
public sealed class BudgetCountTests : OperatorScenario
{
    private JsonObject? DbBudget => Cluster.Find(ResourceKind.DisruptionBudget, "db");

    [Theory, EveryBackend]
    public async Task A_budget_that_kubernetes_counts_too_loosely_still_limits_a_preemption(Backend backend)
    {
        await WithShop(backend, web: 2, db: 5);
        await Eventually(() => Assert.Equal(4, DbBudget.Number("status.disruptionsAllowed")));

        await AssertNothingYieldsTo(Service("launch", "platinum", replicas: 2, cpu: 4), "DisruptionBudget");
        SetReplicas("launch", 1);
        await UntilPlaced("launch");

        await AssertNothingYieldsTo(Service("second", "platinum", replicas: 1, cpu: 4), "DisruptionBudget");
        Assert.Equal(["db"], Disrupted);
    }

    [Theory, EveryBackend]
    public async Task A_budget_that_kubernetes_counts_too_strictly_lets_a_rollout_take_one_pod_at_a_time(Backend backend)
    {
        await WithShop(backend, web: 10, db: 3);
        Assert.Equal(0, DbBudget.Number("status.disruptionsAllowed"));

        RollTemplate("shop", component: 1);

        await UntilRolledOut("db", 3);
        Assert.Equal(2, ReadyCounts("db").SkipWhile(ready => ready < 3).Min());
    }

    [Theory, EveryBackend]
    public async Task The_service_says_so_for_as_long_as_a_drain_would_be_misled(Backend backend)
    {
        await WithShop(backend, web: 1, db: 2);
        await Eventually(() => Assert.Contains("PodDisruptionBudget db", Miscount().Text("message"), StringComparison.Ordinal));

        Cluster.Patch(ResourceKind.DisruptionBudget, "db", "spec: {maxUnavailable: null, minAvailable: 1}");
        await Eventually(() => Assert.Null(Miscount()));

        Cluster.Patch(ResourceKind.DisruptionBudget, "db", "spec: {minAvailable: 50%}");
        await Eventually(() => Assert.NotNull(Miscount()));

        Cluster.Patch(ResourceKind.ElasticService, "shop", "spec: {scale: {component: db}}");
        await Eventually(() => Assert.Null(Miscount()));
        await UntilSettled();
        Assert.Empty(Disrupted);
    }

    [Theory, EveryBackend]
    public async Task The_scale_follows_an_elastic_demand_and_returns(Backend backend)
    {
        await Given(backend, [.. Tiers(), .. Nodes(4, cpu: 4), OneAtATime("db")]);
        var clock = new ShiftedClock(new(2030, 1, 7, 7, 30, 0, TimeSpan.Zero));
        await StartOperator(clock);
        var schedules = "[{cron: '0 8 * * *', duration: 2h, replicas: 4}]";
        await Place(Service("db", "gold", replicas: 2, cpu: 1).With("spec.components.0.elasticity.schedules", schedules));
        await UntilScaleIs(2);

        clock.Skip(TimeSpan.FromHours(1));
        await UntilScaleIs(4);

        clock.Skip(TimeSpan.FromHours(2));
        await UntilScaleIs(2);
    }

    private static JsonObject OneAtATime(string app) => Budget(app, 0).Set("spec.minAvailable", null).Set("spec.maxUnavailable", 1);

    private JsonObject? Miscount() => ServiceOf("shop").Condition("BudgetMiscounted");

    private async Task UntilScaleIs(int replicas)
    {
        await UntilReady("db", replicas);
        await Eventually(() => Assert.Equal(replicas, Cluster.Find(ResourceKind.ElasticService, "db/scale").Number("spec.replicas")));
        await UntilSettled();
        Assert.Equal(replicas, Cluster.Pods("db").Count);
        Assert.Null(ServiceOf("db").Condition("BudgetMiscounted"));
    }

    /// <summary>Each pod fills a node. The db may shrink to one pod, and its budget allows one to be down.</summary>
    private async Task WithShop(Backend backend, int web, int db)
    {
        JsonObject Tier(string app, int replicas) => Component(app, replicas, Template(cpu: 4).Labelled("app", app));
        var shop = Service("shop", "silver", Tier("web", web), Tier("db", db).Set("minReplicas", 1));
        await Running(backend, [.. Nodes(web + db, cpu: 4), shop.Set("spec.placement.partialLevels", true)]);
        await UntilReady("web", web);
        await UntilReady("db", db);
        await UntilSettled();
        Cluster.Apply(OneAtATime("db"));
        await Eventually(() => Assert.Equal((web, db), (DbBudget.Number("status.expectedPods"), DbBudget.Number("status.currentHealthy"))));
    }
}
