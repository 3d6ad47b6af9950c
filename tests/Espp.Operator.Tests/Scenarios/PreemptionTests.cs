using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;

namespace Espp.Operator.Tests.Scenarios;

public sealed class PreemptionTests : OperatorScenario
{
    [Theory, EveryBackend]
    public async Task Platinum_displaces_the_cheapest_sufficient_silver_set_and_nothing_else(Backend backend)
    {
        await Running(backend, Nodes(2, cpu: 10));
        await Place(
            Service("too-small", "silver", replicas: 2, cpu: 2),
            Service("sufficient", "silver", replicas: 2, cpu: 3),
            Service("dearer", "silver", replicas: 2, cpu: 5)
        );

        await Place(Service("launch", "platinum", replicas: 2, cpu: 3));

        await UntilWaiting("sufficient");
        await UntilSettled();
        Assert.Equal(["sufficient", "sufficient"], Disrupted);
    }

    [Theory, EveryBackend]
    public async Task A_disruption_budget_forbids_the_eviction_and_the_status_says_so(Backend backend)
    {
        await Running(backend, Nodes(2, cpu: 4));
        await Place(Service("guarded", "silver", replicas: 2, cpu: 4));

        // It allows one of the two evictions, which would leave the victim half evicted for nothing.
        await Protect("guarded", minAvailable: 1);
        Cluster.Apply(Service("launch", "platinum", replicas: 2, cpu: 4));

        await UntilWaiting("launch", "DisruptionBudget");
        await UntilSettled();
        Assert.Empty(Disrupted);

        Cluster.Delete(ResourceKind.DisruptionBudget, "guarded");
        await UntilPlaced("launch");
    }

    [Theory, EveryBackend]
    public async Task A_victim_goes_whole_even_if_one_of_its_pods_would_make_room(Backend backend)
    {
        await Running(backend, Nodes(3, cpu: 4));
        await Place(Service("batch", "silver", replicas: 3, cpu: 4));

        await Place(Service("launch", "platinum", replicas: 2, cpu: 4));

        await Eventually(() => Assert.Empty(Cluster.NodesOf("batch")));
    }

    [Theory, EveryBackend]
    public async Task One_victim_goes_where_one_will_do(Backend backend)
    {
        await Running(backend, Node("a", cpu: 10));
        await Place([.. Enumerable.Range(1, 10).Select(number => Service($"small-{number}", "silver", replicas: 1, cpu: 1))]);

        await Place(Service("launch", "platinum", replicas: 1, cpu: 1));

        await UntilSettled();
        Assert.Single(Disrupted);
    }

    [Theory, EveryBackend]
    public async Task Nothing_is_evicted_where_a_taint_or_a_selector_would_still_block(Backend backend)
    {
        await Running(backend, Node("tainted", cpu: 4).Labelled("disk", "ssd"), Node("spinning", cpu: 4));
        await Place(Service("batch", "silver", replicas: 2, cpu: 4));
        Cluster.Patch(ResourceKind.Node, "tainted", "spec: {taints: [{key: repair, effect: NoSchedule}]}");

        Cluster.Apply(Service("launch", "platinum", 1, Template(cpu: 4).With("spec.nodeSelector", "{disk: ssd}")));

        await UntilWaiting("launch");
        await UntilSettled();
        Assert.Empty(Disrupted);
    }

    [Theory, EveryBackend]
    public async Task What_may_not_be_evicted_is_not(Backend backend)
    {
        await Running(
            backend,
            Node("a", cpu: 4),
            ForeignPod("unmanaged", on: "a", cpu: 1),
            Class("reserved", 1).Set("spec.preemptible", false)
        );
        Cluster.Apply(Pod("bare", Template(cpu: 1).Labelled("app", "bare")));
        await Place(
            Service("reserved", "reserved", replicas: 1, cpu: 1),
            Service("annotated", "silver", 1, Template(cpu: 1).Annotated("espp.dev/do-not-evict", "true"))
        );
        await UntilReady("bare", 1);

        Cluster.Apply(Service("launch", "platinum", replicas: 1, cpu: 1));

        await UntilWaiting("launch");
        await UntilSettled();
        Assert.Empty(Disrupted);
    }

    [Theory, EveryBackend]
    public async Task A_gain_within_the_margin_evicts_nothing(Backend backend)
    {
        await Running(backend, Node("a", cpu: 4), Class("silver-plus", 1.01));
        await Place(Service("batch", "silver", replicas: 1, cpu: 4));

        Cluster.Apply(Service("rival", "silver-plus", replicas: 1, cpu: 4));

        await UntilWaiting("rival");
        await UntilSettled();
        Assert.Empty(Disrupted);
    }

    [Theory, EveryBackend]
    public async Task A_set_runs_for_the_minimum_time_before_it_is_evicted(Backend backend)
    {
        await Given(backend, [.. Tiers(), Node("a", cpu: 4)]);
        await StartOperator(Brisk with { MinRunTime = TimeSpan.FromSeconds(5) });
        var start = DateTimeOffset.UtcNow;
        await Place(Service("batch", "silver", replicas: 1, cpu: 4));

        await Place(Service("launch", "platinum", replicas: 1, cpu: 4));

        // A bind's time is recorded in whole seconds.
        Assert.InRange(Operator.Log.First(entry => Gateway.IsEviction(entry.Request)).At, start.AddSeconds(4), DateTimeOffset.MaxValue);
    }

    [Theory, EveryBackend]
    public async Task No_plan_disrupts_more_pods_than_the_cap(Backend backend)
    {
        await Given(backend, [.. Tiers(), .. Nodes(3, cpu: 4)]);
        await StartOperator(Brisk with { MaxDisruptions = 1 });
        await Place([.. Enumerable.Range(1, 3).Select(number => Service($"batch-{number}", "silver", replicas: 1, cpu: 4))]);

        await Place([.. Enumerable.Range(1, 3).Select(number => Service($"launch-{number}", "platinum", replicas: 1, cpu: 4))]);

        Assert.Equal(
            [1, 1, 1],
            Plans.Select(plan => plan.Items("spec.actions").Count(action => action.Text("type") == "Evict")).Where(count => count > 0)
        );
    }

    [Theory, EveryBackend]
    public async Task Freed_room_stays_reserved_while_a_slow_victim_exits(Backend backend)
    {
        await Running(backend, Nodes(2, cpu: 4));
        await Place(
            Service("quick", "silver", replicas: 1, cpu: 4),
            Service("slow", "silver", 1, Template(cpu: 4).Annotated(Kubelets.StopSecondsAnnotation, "3"))
        );

        Cluster.Apply(Service("launch", "platinum", replicas: 2, cpu: 4));
        await Eventually(() => Assert.Equal(2, Disrupted.Count));
        Cluster.Apply(Service("filler", "gold", replicas: 1, cpu: 1));

        await UntilPlaced("launch");
        Assert.Equal(["launch", "launch"], EverBound.Skip(2).Select(pod => pod.Labels["app"]));
    }

    [Theory, EveryBackend]
    public async Task A_victim_on_a_dead_kubelet_is_waited_for_only_so_long(Backend backend)
    {
        await Given(backend, [.. Tiers(), .. Nodes(2, cpu: 4)]);
        await StartOperator(Brisk with { StepTimeout = TimeSpan.FromSeconds(2) });
        await Place(
            Service("stuck", "silver", 1, Template(cpu: 4).Set("spec.terminationGracePeriodSeconds", 1)),
            Service("dearer", "gold", replicas: 1, cpu: 4)
        );
        var healthy = Cluster.NodesOf("dearer");
        Cluster.SetKubelet(Cluster.NodesOf("stuck").Single(), Kubelets.Dead);

        await Place(Service("launch", "platinum", replicas: 1, cpu: 4));

        Assert.Equal(healthy, Cluster.NodesOf("launch"));
        Assert.Equal(["stuck", "dearer"], Disrupted);
        Assert.Contains(Plans, plan => plan.Text("status.phase") == "Failed");
    }

    [Theory, EveryBackend]
    public async Task A_refused_eviction_leads_to_a_new_plan(Backend backend)
    {
        await Running(backend, Nodes(2, cpu: 4));
        await Place(Service("cheap", "silver", replicas: 1, cpu: 4), Service("dearer", "gold", replicas: 1, cpu: 4));
        var evictions = Operator.Hold(Gateway.IsEviction);
        Cluster.Apply(Service("launch", "platinum", replicas: 1, cpu: 4));
        await evictions.UntilStruck();

        await Protect("cheap", minAvailable: 1);
        evictions.Lift();

        await UntilPlaced("launch");
        Assert.Equal(["dearer"], Disrupted);
    }

    [Theory, EveryBackend]
    public async Task A_set_that_has_waited_outbids_a_slightly_dearer_newcomer(Backend backend)
    {
        await Given(
            backend,
            [
                .. Tiers(),
                Class("silver-plus", 1.01),
                Node("a", cpu: 4),
                Service("early", "silver", Selecting("early", 1)),
                Service("late", "silver-plus", Selecting("late", 1)),
            ]
        );
        Cluster.Apply(Pod("early", Template(cpu: 4).Labelled("app", "early")));

        // The API server stamps a pod's age, so the difference has to be real. A slow machine only widens it.
        await Task.Delay(TimeSpan.FromSeconds(3), TestContext.Current.CancellationToken);
        Cluster.Apply(Pod("late", Template(cpu: 4).Labelled("app", "late")));

        await StartOperator(Brisk with { AgingPeriod = TimeSpan.FromMinutes(1) });

        await UntilPlaced("early");
    }

    [Theory, EveryBackend]
    public async Task Small_sets_do_not_starve_a_large_one(Backend backend)
    {
        await Given(backend, Class("batch", 1).Set("spec.preemptible", false), Node("a", cpu: 4));
        var starvationAfter = TimeSpan.FromSeconds(1);
        await StartOperator(Brisk with { StarvationAfter = starvationAfter });
        await Place(Service("small-1", "batch", replicas: 1, cpu: 2), Service("small-2", "batch", replicas: 1, cpu: 2));
        Cluster.Apply(Service("large", "batch", replicas: 1, cpu: 4));
        await UntilSettled(after: starvationAfter);

        // Room is first held for the large set when a smaller one asks for some.
        Cluster.Apply(Service("small-3", "batch", replicas: 1, cpu: 2));
        await UntilSettled();
        Assert.Empty(Disrupted);

        Cluster.Delete(ResourceKind.ElasticService, "small-1");
        await Eventually(() => Assert.Contains(Cluster.PodHistory, change => change.After is null));
        await UntilSettled();
        Assert.Empty(Cluster.NodesOf("small-3"));
        Cluster.Delete(ResourceKind.ElasticService, "small-2");

        await UntilPlaced("large");
    }
}
