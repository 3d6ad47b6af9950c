using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

public sealed class ElasticityTests : OperatorScenario
{
    [Theory, EveryBackend]
    public async Task The_scale_subresource_drives_the_chosen_component_within_its_limits(Backend backend)
    {
        var web = Component("web", 2, Template(cpu: 1).Labelled("app", "web")).Set("maxReplicas", 4);
        await Running(backend, Nodes(6, cpu: 4));
        await Place(
            Service("shop", "gold", Component("db", 1, Template(cpu: 1).Labelled("app", "db")), web).Set("spec.scale.component", "web")
        );
        await Eventually(() => Assert.Equal((2, 2), (Scale().Number("spec.replicas"), Scale().Number("status.replicas"))));

        Cluster.Patch(ResourceKind.ElasticService, "shop/scale", "spec: {replicas: 9}");

        await UntilReady("web", 4);
        Assert.Single(Cluster.Pods("db"));
        Assert.Equal(4, Cluster.Api.List(ResourceKind.Pod, Cluster.Namespace, Scale().Text("status.selector")!).Count);

        JsonObject? Scale() => Cluster.Find(ResourceKind.ElasticService, "shop/scale");
    }

    [Theory, EveryBackend]
    public async Task A_scale_up_that_does_not_fit_binds_nothing_and_costs_nothing(Backend backend)
    {
        await Given(backend, [.. Tiers(), .. Nodes(3, cpu: 4)]);
        var repairDeadline = TimeSpan.FromSeconds(1);
        await StartOperator(Brisk with { RepairDeadline = repairDeadline });
        await Place(Service("shop", "gold", replicas: 2, cpu: 4));
        var running = Uids("shop");

        SetReplicas("shop", 4);

        await Eventually(() => Assert.Equal("2/4", ServiceOf("shop").Text("status.pods")));
        await UntilSettled(after: repairDeadline);
        Assert.Equal(running, Uids("shop"));

        Cluster.Apply(Node("new", cpu: 4));
        await UntilReady("shop", 4);
        Assert.Empty(Disrupted);
    }

    [Theory, EveryBackend]
    public async Task A_waiting_scale_up_does_not_make_a_service_a_cheap_victim(Backend backend)
    {
        await Running(backend, Nodes(2, cpu: 4));
        await Place(Service("shop", "gold", replicas: 2, cpu: 4));

        SetReplicas("shop", 3);
        Cluster.Apply(Service("filler", "silver", replicas: 2, cpu: 4));

        await UntilWaiting("filler");
        await UntilSettled();
        Assert.Empty(Disrupted);
    }

    [Theory, EveryBackend]
    public async Task Partial_levels_take_what_fits_and_grow_with_the_cluster(Backend backend)
    {
        await Running(backend, [.. Nodes(1, cpu: 4), Flexible("shop", "gold", minReplicas: 2, replicas: 5)]);
        await UntilWaiting("shop");

        Cluster.Apply(Nodes(3, cpu: 4));
        await Eventually(() => Assert.Equal(3, Cluster.NodesOf("shop").Count));

        Cluster.Apply(Nodes(6, cpu: 4));
        await UntilReady("shop", 5);
        Assert.Empty(Disrupted);
    }

    [Theory, EveryBackend]
    public async Task A_set_with_partial_levels_shrinks_for_a_dearer_one_instead_of_leaving(Backend backend)
    {
        await Running(backend, Nodes(4, cpu: 4));
        await Place(Flexible("batch", "silver", minReplicas: 2, replicas: 4));

        await Place(Service("launch", "platinum", replicas: 1, cpu: 4));

        await UntilSettled();
        Assert.Equal(3, Cluster.NodesOf("batch").Count);
    }

    [Theory, EveryBackend]
    public async Task A_schedule_raises_the_demand_while_its_window_is_open_in_its_time_zone(Backend backend)
    {
        await Given(backend, [.. Tiers(), .. Nodes(4, cpu: 4)]);
        var clock = new ShiftedClock(new(2030, 1, 7, 6, 30, 0, TimeSpan.Zero));
        await StartOperator(clock);
        await Place(
            Service("shop", "gold", replicas: 1, cpu: 1)
                .With(
                    "spec.components.0.elasticity.schedules",
                    "[{cron: '0 8 * * MON-FRI', timeZone: Europe/Berlin, duration: 10h, replicas: 3}]"
                )
        );

        clock.Skip(TimeSpan.FromMinutes(31));
        await UntilReady("shop", 3);

        clock.Skip(TimeSpan.FromHours(10));
        await UntilReady("shop", 1);
    }

    [Theory, EveryBackend]
    public async Task Utilisation_scales_between_min_and_max_and_waits_out_the_cooldown(Backend backend)
    {
        await Given(backend, [.. Tiers(), .. Nodes(6, cpu: 4)]);
        var clock = new ShiftedClock(DateTimeOffset.UtcNow);
        await StartOperator(clock);
        await Place(
            Service("shop", "gold", replicas: 3, cpu: 1)
                .Set("spec.components.0.minReplicas", 2)
                .Set("spec.components.0.maxReplicas", 5)
                .With("spec.components.0.elasticity", "{utilization: {targetPercent: 50}, scaleUpCooldown: 0s, scaleDownCooldown: 10m}")
        );

        ReportUsage("shop", cpu: "1");
        await UntilReady("shop", 5);

        ReportUsage("shop", cpu: "10m");

        // The second reading starts after the first has been taken in. The rules look at it once a tick.
        await Operator.UntilNext(request => request.Path == ResourceKind.PodMetrics.Path(Cluster.Namespace), count: 2);
        await UntilSettled(after: Options.Tick);
        Assert.Equal(5, Cluster.Pods("shop").Count);

        clock.Skip(TimeSpan.FromMinutes(10));
        await UntilReady("shop", 2);
    }

    private static JsonObject Flexible(string name, string serviceClass, int minReplicas, int replicas) =>
        Service(name, serviceClass, replicas, cpu: 4)
            .Set("spec.components.0.minReplicas", minReplicas)
            .Set("spec.placement.partialLevels", true);

    private void ReportUsage(string app, string cpu) =>
        Cluster.Apply(
            Cluster
                .Pods(app)
                .Select(pod =>
                    pod.Labels.Aggregate(
                        Manifest(ResourceKind.PodMetrics, pod.Name).With("containers", $"[{{name: main, usage: {{cpu: '{cpu}'}}}}]"),
                        (metrics, label) => metrics.Labelled(label.Key, label.Value)
                    )
                )
        );
}
