using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;

namespace Espp.Operator.Tests.Scenarios;

public sealed class LedgerTests : OperatorScenario
{
    private readonly ShiftedClock clock = new(new(2030, 1, 7, 0, 0, 0, TimeSpan.Zero));

    /// <summary>1 a core-hour, and an error budget of 1% of a day: 864 s.</summary>
    private static JsonObject Daily =>
        Class("daily", 1)
            .With("spec", "{hourlyPrice: {cpu: 1}, availability: '99', billingPeriod: 24h, credits: [{below: '99', percent: 25}]}");

    [Theory, EveryBackend]
    public async Task Fees_downtime_and_credit_add_up_across_a_restart_and_roll_over(Backend backend)
    {
        await Given(backend, [Daily, .. Nodes(2, cpu: 4)]);
        var first = await StartOperator(clock);
        await Place(Service("shop", "daily", replicas: 2, cpu: 4));
        await UntilLedger("shop", "Up");

        await first.DisposeAsync();
        clock.Skip(TimeSpan.FromHours(10));
        await StartOperator(clock);
        Cluster.Patch(ResourceKind.Node, "node-1", "spec: {unschedulable: true}");
        Cluster.Evict(Cluster.Pods("shop").Single(pod => pod.NodeName == "node-1").Name);
        await UntilLedger("shop", "Down");
        clock.Skip(TimeSpan.FromHours(1));
        Cluster.Patch(ResourceKind.Node, "node-1", "spec: {unschedulable: false}");
        await UntilLedger("shop", "Up");

        // The tolerances allow for the real seconds that pass meanwhile.
        Assert.Equal(80, Figure("shop", "fees"), tolerance: 0.2);
        Assert.Equal(3600, Figure("shop", "downtimeSeconds"), tolerance: 60);
        Assert.Equal(95.83, Figure("shop", "availability"), tolerance: 0.1);
        Assert.Equal(864 - 3600, Figure("shop", "errorBudgetLeftSeconds"), tolerance: 60);
        Assert.Equal(20, Figure("shop", "creditOwed"), tolerance: 0.1);
        Assert.Equal("True", ServiceOf("shop").Condition("SloAtRisk").Text("status"));

        clock.Skip(TimeSpan.FromHours(14));
        await Eventually(() => Assert.Single(ServiceOf("shop").Items("status.ledger.closedPeriods")));
        Assert.Equal(23 * 8, Figure("shop", "closedPeriods.0.fees"), tolerance: 0.2);
        Assert.Equal((0, 0), (Figure("shop", "downtimeSeconds"), Figure("shop", "creditOwed")));
    }

    [Theory, EveryBackend]
    public async Task Of_two_equal_services_the_one_about_to_breach_wins_and_the_other_yields(Backend backend)
    {
        await Given(backend, [Daily, .. Nodes(2, cpu: 4)]);
        await StartOperator(clock);
        await Place(Service("left", "daily", replicas: 1, cpu: 4), Service("right", "daily", replicas: 1, cpu: 4));
        await UntilLedger("left", "Up");
        await UntilLedger("right", "Up");
        await UntilSettled();
        clock.Skip(TimeSpan.FromHours(10));

        Cluster.Delete(ResourceKind.Node, Cluster.NodesOf("left").Single());
        await UntilLedger("left", "Down");
        await UntilSettled();
        Assert.Single(Cluster.NodesOf("right"));

        clock.Skip(TimeSpan.FromSeconds(800));
        await UntilPlaced("left");
        await UntilWaiting("right");
    }

    [Theory, EveryBackend]
    public async Task Downtime_of_the_tenants_own_making_spends_no_budget_and_buys_no_priority(Backend backend)
    {
        await Given(backend, Daily, Node("a", cpu: 4));
        await StartOperator(clock);
        await Place(
            Service("crashing", "daily", 1, Template(cpu: 1).Set("spec.containers.0.image", Kubelets.CrashingImage)),
            Service("steady", "daily", replicas: 1, cpu: 3)
        );
        Cluster.Apply(Service("oversized", "daily", replicas: 1, cpu: 64));
        await UntilLedger("crashing", "Excused");
        await UntilLedger("oversized", "Excused");
        await UntilSettled();

        clock.Skip(TimeSpan.FromHours(10));
        Cluster.Edit(ResourceKind.ElasticService, "oversized", "spec.components.0.template.spec.containers.0.resources.requests.cpu", "3");

        await UntilLedger("oversized", "Down");
        await Eventually(() => Assert.InRange(Figure("crashing", "excusedSeconds"), 36_000, 36_060));
        Assert.All(["crashing", "oversized"], name => Assert.InRange(Figure(name, "downtimeSeconds"), 0, 60));
        await UntilSettled();
        Assert.Empty(Disrupted);
    }

    private double Figure(string service, string field) => ServiceOf(service).At($"status.ledger.{field}")?.GetValue<double>() ?? 0;

    private Task UntilLedger(string service, string state) =>
        Eventually(() => Assert.Equal(state, ServiceOf(service).Text("status.ledger.state")));
}
