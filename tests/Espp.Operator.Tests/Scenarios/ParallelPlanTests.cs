using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Configuration;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

/// <summary>"first" wants the node of "slow", and "second" that of "quick". Neither preemption waits for the other.</summary>
public sealed class ParallelPlanTests : OperatorScenario
{
    private static JsonObject First => Service("first", "platinum", 1, Template(cpu: 4).OnlyOn("node-1"));

    private static JsonObject Second => Service("second", "gold", 1, Template(cpu: 4).OnlyOn("node-2"));

    [Theory, EveryBackend]
    public async Task A_slow_victim_does_not_delay_a_later_preemption(Backend backend)
    {
        var slow = await WithVictims(backend);
        await StartOperator();
        Cluster.Apply(First);
        await Eventually(() => Assert.Equal(["slow"], Disrupted));

        await Place(Second);

        await FirstWaitsOnlyFor(slow);
    }

    [Theory, EveryBackend]
    public async Task A_slow_victim_does_not_delay_a_preemption_of_the_same_solve(Backend backend)
    {
        var slow = await WithVictims(backend);
        Cluster.Apply(Adopted("first", "platinum", 1, Template(cpu: 4).OnlyOn("node-1")));
        Cluster.Apply(Adopted("second", "gold", 1, Template(cpu: 4).OnlyOn("node-2")));
        await Eventually(() => Assert.Equal(4, Cluster.Pods().Count));

        await StartOperator();

        await UntilPlaced("second");
        await FirstWaitsOnlyFor(slow);
    }

    [Theory, EveryBackend]
    public async Task Plans_that_run_side_by_side_share_the_cap(Backend backend)
    {
        var slow = await WithVictims(backend);
        await StartOperator(Brisk with { MaxDisruptions = 1 });
        Cluster.Apply(First);
        await Eventually(() => Assert.Equal(["slow"], Disrupted));

        Cluster.Apply(Second);
        await Probe.UntilSettledBeside(plans: 1);
        Assert.Equal(["slow"], Disrupted);

        await FirstWaitsOnlyFor(slow);
        await UntilPlaced("second");
    }

    [Theory, EveryBackend]
    public async Task A_plan_that_awaits_approval_blocks_no_other(Backend backend)
    {
        await WithVictims(backend);
        await StartOperator(Options with { Mode = OperatorMode.Approve });
        Cluster.Apply(First);
        await Eventually(() => Assert.Single(Unapproved()));
        var ignored = Unapproved();

        Cluster.Apply(Second);
        await Eventually(() => Assert.Single(Unapproved().Except(ignored)));
        Cluster.Patch(ResourceKind.PlacementPlan, Unapproved().Except(ignored).Single(), "spec: {approved: true}");

        await UntilPlaced("second");
        await Probe.UntilSettledBeside(plans: 1);
        Assert.Equal(["quick"], Disrupted);
        Assert.Equal(ignored, Unapproved());
    }

    [Theory, EveryBackend]
    public async Task A_victim_within_its_grace_period_outlasts_the_step_timeout(Backend backend)
    {
        var slow = await WithVictims(backend);
        var policy = Brisk with { StepTimeout = TimeSpan.FromSeconds(1), TerminationSlack = TimeSpan.Zero };
        await StartOperator(policy);
        Cluster.Apply(First);
        await Eventually(() => Assert.Equal(["slow"], Disrupted));

        await Probe.UntilSettledBeside(plans: 1, after: 2 * policy.StepTimeout);

        Assert.DoesNotContain(Plans, plan => plan.Text("status.phase") == "Failed");
        await FirstWaitsOnlyFor(slow);
    }

    private List<string> Unapproved() =>
        [.. Plans.Where(plan => plan.Text("status.phase") == "AwaitingApproval").Select(plan => plan.Text("metadata.name")!)];

    /// <summary>Leaves no operator running, and returns the slow pod.</summary>
    private async Task<StoredObject> WithVictims(Backend backend)
    {
        await Given(backend, [.. Tiers(), .. Nodes(2, cpu: 4)]);
        await using var earlier = await StartOperator();
        await Place(
            Service("slow", "silver", 1, Template(cpu: 4).OnlyOn("node-1").SlowToStop()),
            Service("quick", "silver", 1, Template(cpu: 4).OnlyOn("node-2"))
        );
        await UntilSettled();
        return Cluster.Pods("slow").Single();
    }

    private async Task FirstWaitsOnlyFor(StoredObject slow)
    {
        await Eventually(() => Assert.Contains("slow", Disrupted));
        Assert.Empty(Cluster.NodesOf("first"));
        Cluster.FinishStopping(slow);
        await UntilPlaced("first");
    }
}
