using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;

namespace Espp.Operator.Tests.Scenarios;

public sealed class LeadershipTests : OperatorScenario
{
    private const string NoMinimumRunTime = "--min-run-time=0s";

    private string? Holder => Cluster.Find(ResourceKind.Lease, "espp").Text("spec.holderIdentity");

    [Theory, EveryBackend]
    public async Task Killed_midway_through_a_plan_the_operator_finishes_it_after_a_restart(Backend backend)
    {
        await Given(backend, [.. Tiers(), .. Nodes(3, cpu: 5)]);
        var first = RunOperator(Operator, NoMinimumRunTime);
        await Place(Service("bystander", "gold", replicas: 1, cpu: 1), Service("batch", "silver", replicas: 3, cpu: 4));
        var since = await EarningSince("bystander");
        var lastBinds = Operator.Hold(Gateway.IsBind, after: 1);
        Cluster.Apply(Service("launch", "platinum", replicas: 3, cpu: 4));
        await lastBinds.UntilStruck();
        await Eventually(() => Assert.Single(Cluster.NodesOf("launch")));

        await first.KillAsync();
        RunOperator(await Gateway.OpenAsync(Cluster), NoMinimumRunTime);

        await EndsWithLaunchPlaced(since);
    }

    [Theory, EveryBackend]
    public async Task On_shutdown_midway_through_a_plan_the_lease_is_released_and_the_standby_finishes(Backend backend)
    {
        await Given(backend, [.. Tiers(), .. Nodes(3, cpu: 5)]);
        var leader = RunOperator(Operator, NoMinimumRunTime);
        await Place(
            Service("bystander", "gold", replicas: 1, cpu: 1),
            Service("batch", "silver", 3, Template(cpu: 4).Annotated(Kubelets.StopSecondsAnnotation, "3"))
        );
        var (since, firstHolder) = (await EarningSince("bystander"), Holder);
        var standby = await Gateway.OpenAsync(Cluster);
        RunOperator(standby, NoMinimumRunTime);
        await Eventually(() => Assert.Contains(standby.Log, entry => entry.Request.IsWatch));
        Cluster.Apply(Service("launch", "platinum", replicas: 3, cpu: 4));
        await Eventually(() => Assert.NotEmpty(Disrupted));
        Assert.Empty(standby.Writes);

        Assert.Equal(0, await leader.TerminateAsync());

        Assert.NotEqual(firstHolder, Holder);
        await EndsWithLaunchPlaced(since);
    }

    [Theory, EveryBackend]
    public async Task A_leader_that_cannot_renew_stops_writing_before_the_next_one_starts(Backend backend)
    {
        await Given(backend, [.. Tiers(), .. Nodes(2, cpu: 4)]);
        var brief = Options with { LeaseDuration = TimeSpan.FromSeconds(3) };
        await StartOperator(brief);
        var leader = Probe;
        var binds = Operator.Fail(Gateway.IsBind, Fault.Throttled);
        Cluster.Apply(Service("shop", "gold", replicas: 2, cpu: 1));
        await binds.UntilStruck();
        var successor = await Gateway.OpenAsync(Cluster);
        await StartOperator(brief with { Kubeconfig = successor.Kubeconfig });

        Operator.Hold(Gateway.IsLease);
        await Eventually(() => Assert.NotEmpty(successor.Writes));
        var writes = Operator.Writes.Count;

        await UntilPlaced("shop");
        await Place(Service("later", "gold", replicas: 2, cpu: 1));
        await leader.UntilDeposed();
        Assert.Empty(Operator.Writes.Skip(writes));
    }

    [Theory, EveryBackend]
    public async Task A_lease_with_no_holder_is_taken_and_a_broken_connection_does_not_end_the_term(Backend backend)
    {
        await Given(backend, [.. Tiers(), Node("a", cpu: 4), Manifest(ResourceKind.Lease, "espp")]);
        Operator.Fail(Gateway.IsLease, Fault.LostRequest, times: 2);
        await StartOperator();
        await Place(Service("shop", "gold", replicas: 1, cpu: 1));
        var podLists = PodLists();

        await Operator.Fail(Gateway.IsLease, Fault.LostReply, after: 1, times: 1).UntilStruck(count: 3);

        await Place(Service("later", "gold", replicas: 1, cpu: 1));
        Assert.Equal(podLists, PodLists());

        int PodLists() => Operator.Log.Count(entry => entry.Request.Path == ResourceKind.Pod.Path() && !entry.Request.IsWatch);
    }

    /// <summary>When the service's ledger began to count fees: at its rate, what it has earned reaches back to then.</summary>
    private async Task<DateTimeOffset> EarningSince(string service)
    {
        await Eventually(() => Assert.Equal("Up", ServiceOf(service).Text("status.ledger.state")));
        var ledger = ServiceOf(service).At("status.ledger")!;
        return ledger["asOf"]!
            .GetValue<DateTimeOffset>()
            .AddHours(-ledger["fees"]!.GetValue<double>() / ledger["hourlyRate"]!.GetValue<double>());
    }

    private async Task EndsWithLaunchPlaced(DateTimeOffset earningSince)
    {
        await UntilPlaced("launch");
        await UntilWaiting("batch");
        await Eventually(() => Assert.All(Plans, plan => Assert.Equal("Completed", plan.Text("status.phase"))));
        Assert.Equal(["node-1", "node-2", "node-3"], Cluster.NodesOf("launch"));
        Assert.Equal(["batch", "batch", "batch"], Disrupted);
        Assert.InRange(ServiceOf("batch").At("status.ledger.fees")!.GetValue<double>(), double.Epsilon, 1);

        // A change of rate makes the new leader write the ledger.
        SetReplicas("bystander", 2);
        await Eventually(() => Assert.Equal("4", ServiceOf("bystander").Text("status.ledger.hourlyRate")));
        var ledger = ServiceOf("bystander").At("status.ledger")!;
        var earning = ledger["asOf"]!.GetValue<DateTimeOffset>() - earningSince;
        Assert.Equal(earning.TotalSeconds, ledger["fees"]!.GetValue<double>() / 2 * 3600, tolerance: 3);
    }
}
