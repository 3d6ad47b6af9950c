using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Configuration;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Placement.Plans;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

public sealed class PlanTests : OperatorScenario
{
    private static JsonObject Launch => Service("launch", "platinum", replicas: 2, cpu: 4);

    [Theory, EveryBackend]
    public async Task A_plan_is_written_before_its_first_action_and_records_the_rest(Backend backend)
    {
        await Running(backend, Nodes(2, cpu: 4));

        await Place(Service("shop", "gold", replicas: 2, cpu: 1));

        await Eventually(() => Assert.Equal("Completed", Assert.Single(Plans).Text("status.phase")));
        var plan = Plans[0];
        Assert.Equal(
            [("Bind", "node-1"), ("Bind", "node-2")],
            plan.Items("spec.actions").Select(action => (action.Text("type"), action.Text("node"))).Order()
        );
        Assert.Equal(["Done", "Done"], plan.Texts("status.actionStates"));
        Assert.InRange(plan.At("spec.value")!.GetValue<double>(), 4, plan.At("spec.bound")!.GetValue<double>());
        Assert.True(IsPlanCreation(Operator.Writes.First(write => Gateway.IsBind(write) || IsPlanCreation(write))));
    }

    [Theory, EveryBackend]
    public async Task Nothing_is_evicted_while_the_plan_cannot_be_written(Backend backend)
    {
        await Running(backend, Nodes(2, cpu: 4));
        await Place(Service("batch", "silver", replicas: 2, cpu: 4));
        var outage = Operator.Fail(IsPlanCreation, Fault.ServerError);

        Cluster.Apply(Launch);
        await outage.UntilStruck(2);
        await UntilHeldUpByOnePlan();
        Assert.Empty(Disrupted);

        outage.Lift();
        await UntilPlaced("launch");
    }

    [Theory, EveryBackend]
    public async Task A_plan_that_is_given_up_keeps_its_room_until_it_has_ended(Backend backend)
    {
        await Running(backend, Nodes(2, cpu: 4));
        await Place(Service("quick", "silver", replicas: 1, cpu: 4), Service("slow", "silver", replicas: 1, cpu: 4));
        var slow = Cluster.Pods("slow").Single();
        var slowEviction = Operator.Hold(request => request.Url.EndsWith($"/{slow.Name}/eviction", StringComparison.Ordinal));
        Cluster.Apply(Launch);
        await slowEviction.UntilStruck();
        await Eventually(() => Assert.Contains(Cluster.PodHistory, change => change.After is null));

        // The launch no longer fits, but its plan cannot end while an eviction is in flight.
        Cluster.Patch(ResourceKind.Node, slow.NodeName, "spec: {unschedulable: true}");
        await Eventually(() => Assert.Contains(Plans, plan => plan.Texts("status.actionStates").Contains("Skipped")));
        Cluster.Apply(Service("filler", "gold", replicas: 1, cpu: 4));

        await UntilHeldUpByOnePlan();
        Assert.Empty(Cluster.NodesOf("filler"));
        slowEviction.Lift();
        await UntilPlaced("filler");
    }

    [Theory, EveryBackend]
    public async Task A_plan_that_takes_a_failed_plan_s_room_is_stored_only_after_that_plan_s_end(Backend backend)
    {
        await Running(backend, Nodes(2, cpu: 4));
        await Place(Service("quick", "silver", replicas: 1, cpu: 4), Service("slow", "silver", 1, Template(cpu: 4).SlowToStop()));
        var slowNode = Cluster.NodesOf("slow").Single();
        await UntilSettled();
        Cluster.Apply(Launch);
        await Eventually(() => Assert.Contains(Cluster.PodHistory, change => change.After is null));
        Cluster.Apply(Service("filler", "gold", replicas: 1, cpu: 4));
        await UntilWaiting("filler");
        var stored = Plans.Count;
        var end = Operator.Hold(IsPlanEnd);

        Cluster.Patch(ResourceKind.Node, slowNode, "spec: {unschedulable: true}");

        await end.UntilStruck();
        await Probe.UntilSettledBeside(plans: 1);
        Assert.Equal(stored, Plans.Count);
        Assert.Empty(Cluster.NodesOf("filler"));
        end.Lift();
        await UntilPlaced("filler");
        Assert.Single(Plans, plan => plan.Text("status.phase") == "Failed");
    }

    [Theory, EveryBackend]
    public async Task Old_plans_are_pruned(Backend backend)
    {
        await Given(backend, [.. Tiers(), Node("a", cpu: 8)]);
        await StartOperator(Options with { PlansKept = 2 });

        foreach (var name in (string[])["first", "second", "third", "fourth"])
        {
            await Place(Service(name, "gold", replicas: 1, cpu: 1));
        }

        await Eventually(() =>
            Assert.Equal(["fourth", "third"], Plans.Select(plan => plan.Text("spec.actions.0.set")!.Split('/')[^1]).Order())
        );
    }

    [Fact]
    public async Task A_plan_too_large_for_one_object_is_shortened_and_still_carried_out()
    {
        // Embedded only, for speed. The long names make 3,000 actions exceed the limit.
        const int Pods = 3000;
        var padding = new string('x', 240);
        await Given(
            Backend.Embedded,
            [
                .. Tiers(),
                .. Enumerable.Range(0, 30).Select(number => Node($"node-{number}", cpu: 200).Set("metadata.name", $"{padding}-{number}")),
            ]
        );
        Cluster.Apply(Enumerable.Range(0, Pods).Select(number => Pod($"{padding}-{number}", Template(cpu: 1).Labelled("app", "wide"))));
        Cluster.Apply(Service("wide", "gold", Selecting("wide", Pods)).Set("spec.placement.antiCollocation.maxPerDomain", 0));

        await StartOperator();

        await UntilPlaced("wide");
        var plan = Assert.Single(Plans);
        Assert.Equal(Pods, plan.Items("spec.actions").Count() + plan.Number("spec.omittedActions"));
        Assert.NotEqual(0, plan.Number("spec.omittedActions"));
    }

    [Theory, EveryBackend]
    public async Task In_approve_mode_binds_go_ahead_and_evictions_wait_for_approval(Backend backend)
    {
        var plan = await AwaitingApproval(backend);
        await UntilHeldUpByOnePlan();
        Assert.Empty(Disrupted);

        Cluster.Patch(ResourceKind.PlacementPlan, plan, "spec: {approved: true}");

        await UntilPlaced("launch");
        Assert.Equal(["batch", "batch"], Disrupted);
    }

    [Theory, EveryBackend]
    public async Task A_plan_that_the_cluster_has_overtaken_expires_and_approval_comes_too_late(Backend backend)
    {
        var plan = await AwaitingApproval(backend);

        Cluster.Delete(ResourceKind.ElasticService, "launch");
        await Eventually(() => Assert.Equal("Expired", Cluster.Find(ResourceKind.PlacementPlan, plan).Text("status.phase")));
        Cluster.Patch(ResourceKind.PlacementPlan, plan, "spec: {approved: true}");

        await UntilSettled();
        Assert.Empty(Disrupted);
    }

    [Theory, EveryBackend]
    public async Task A_plan_that_nobody_approves_expires(Backend backend)
    {
        var plan = await AwaitingApproval(backend, Brisk with { ApprovalTimeout = TimeSpan.FromSeconds(2) });

        await Eventually(() => Assert.Equal("Expired", Cluster.Find(ResourceKind.PlacementPlan, plan).Text("status.phase")));

        Assert.Empty(Disrupted);
    }

    [Theory, EveryBackend]
    public async Task In_dry_run_mode_nothing_but_plans_is_written(Backend backend)
    {
        await Given(backend, [.. Tiers(), .. Nodes(3, cpu: 4)]);
        var live = await StartOperator();
        await Place(Service("batch", "silver", replicas: 2, cpu: 4));
        await live.DisposeAsync();
        var earlier = Operator.Writes.Count;
        Cluster.Apply(Launch, Pod("lone", Template(cpu: 1).Labelled("app", "lone")));

        await StartOperator(Options with { Mode = OperatorMode.DryRun });

        await Eventually(() =>
            Assert.Contains(
                Plans.Where(plan => plan.Text("status.phase") == "DryRun").SelectMany(plan => plan.Items("spec.actions")),
                action => action.Text("type") == "Evict"
            )
        );
        await Probe.UntilSolved();
        Assert.All(Operator.Writes.Skip(earlier), write =>
            Assert.StartsWith(ResourceKind.PlacementPlan.Path(), write.Path, StringComparison.Ordinal)
        );
    }

    [Theory, EveryBackend]
    public async Task Dry_run_shows_a_release_once_a_set_has_been_partial_past_the_deadline_and_another_waits(Backend backend)
    {
        await Given(backend, [.. Tiers(), .. Nodes(2, cpu: 4)]);
        var live = await StartOperator();
        Cluster.Apply(Service("shop", "gold", Selecting("web", 2)), Deployment("web", 2, Template(cpu: 4)));
        await UntilPlaced("shop");
        await live.DisposeAsync();
        Cluster.Edit(ResourceKind.Node, "node-2", "spec", Yaml("{unschedulable: true}")!);
        Cluster.Delete(ResourceKind.Pod, Cluster.Pods("web").Single(pod => pod.NodeName == "node-2").Name);
        Cluster.Apply(Service("filler", "silver", replicas: 1, cpu: 4));

        await StartOperator(Options with { Mode = OperatorMode.DryRun, Policy = Brisk with { RepairDeadline = TimeSpan.FromSeconds(1) } });

        await Eventually(() =>
            Assert.Contains(Plans, plan => (plan.Text("spec.purpose"), plan.Text("status.phase")) == ("Release", "DryRun"))
        );
        Assert.Equal(["node-1"], Cluster.NodesOf("web"));
    }

    private static bool IsPlanCreation(ApiRequest request) => request.Method == "POST" && request.Path == ResourceKind.PlacementPlan.Path();

    private static bool IsPlanEnd(ApiRequest request) =>
        request.Method == "PATCH"
        && request.Path.StartsWith(ResourceKind.PlacementPlan.Path(), StringComparison.Ordinal)
        && JsonNode.Parse(request.Body).At("status.finishedAt") is not null;

    /// <summary>Returns the name of a plan that would evict "batch" for "launch".</summary>
    private async Task<string> AwaitingApproval(Backend backend, PlacementPolicy? policy = null)
    {
        await Given(backend, [.. Tiers(), .. Nodes(2, cpu: 4)]);
        await StartOperator(Options with { Mode = OperatorMode.Approve, Policy = policy ?? Brisk });
        await Place(Service("batch", "silver", replicas: 2, cpu: 4));
        Cluster.Apply(Launch);
        var name = "";
        await Eventually(() => name = Assert.Single(Plans, plan => plan.Text("status.phase") == "AwaitingApproval").Text("metadata.name")!);
        return name;
    }
}
