using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

public sealed class MigrationTests : OperatorScenario
{
    private static JsonObject Small => Service("small", "reserved", replicas: 1, cpu: 1);

    private static JsonObject Large => Service("large", "gold", replicas: 1, cpu: 4);

    [Theory, EveryBackend]
    public async Task A_set_that_fits_after_one_move_gets_it_and_the_replacement_starts_first(Backend backend)
    {
        await Fragmented(backend, Small);

        await Place(Large);

        Assert.Equal(["spare"], Cluster.NodesOf("small"));
        await UntilSettled();
        Assert.Equal(["small"], Disrupted);
        Assert.Equal(1, ReadyCounts("small").SkipWhile(ready => ready == 0).Min());
    }

    [Theory, EveryBackend]
    public async Task The_replacement_of_a_deployments_pod_lands_on_its_planned_node(Backend backend)
    {
        await Fragmented(backend, Service("small", "reserved", Selecting("small", 1)), Deployment("small", 1, Template(cpu: 1)));
        Cluster.Apply(Node("other", cpu: 3));

        await Place(Large);

        await UntilReady("small", 1);
        var move = Plans.SelectMany(plan => plan.Items("spec.actions")).Single(action => action["replaces"] is not null);
        Assert.Equal([move.Text("node")!], Cluster.NodesOf("small"));
        Assert.Equal(["small"], Disrupted);
    }

    [Theory, EveryBackend]
    public async Task Nothing_moves_with_migration_Never(Backend backend)
    {
        await Fragmented(backend, Small.Set("spec.placement.migration", "Never"));

        await LargeWaits();
    }

    [Theory, EveryBackend]
    public async Task A_pod_marked_do_not_evict_does_not_move(Backend backend)
    {
        await Fragmented(backend, Service("small", "reserved", 1, Template(cpu: 1).Annotated("espp.dev/do-not-evict", "true")));

        await LargeWaits();
    }

    [Theory, EveryBackend]
    public async Task A_bare_pod_does_not_move(Backend backend)
    {
        await Fragmented(
            backend,
            Service("small", "reserved", Selecting("small", 1)),
            Pod("small", Template(cpu: 1).Labelled("app", "small"))
        );

        await LargeWaits();
    }

    [Theory, EveryBackend]
    public async Task A_pod_with_a_local_volume_does_not_move(Backend backend)
    {
        await Fragmented(
            backend,
            Service("small", "reserved", 1, Template(cpu: 1).With("spec.volumes", "[{name: data, hostPath: {path: /data}}]"))
        );

        await LargeWaits();
    }

    [Theory, EveryBackend]
    public async Task A_move_that_costs_more_than_it_gains_is_not_made(Backend backend)
    {
        await Fragmented(
            backend,
            Service("small", "precious", replicas: 1, cpu: 1),
            Class("precious", 100).Set("spec.migrationCost", "0.5")
        );

        await LargeWaits();
    }

    [Theory, EveryBackend]
    public async Task Nothing_moves_without_a_gain(Backend backend)
    {
        await Running(backend, [.. Nodes(2, cpu: 4), Class("mobile", 1).Set("spec.migrationCost", "0")]);
        await Place(Service("one", "mobile", replicas: 2, cpu: 1), Service("two", "mobile", replicas: 2, cpu: 2));

        Cluster.Apply(Node("empty", cpu: 4), Service("hopeless", "platinum", replicas: 4, cpu: 4));

        await UntilWaiting("hopeless");
        await UntilSettled();
        Assert.Empty(Disrupted);
    }

    [Theory, EveryBackend]
    public async Task Two_pods_swap_nodes_without_overbooking_either(Backend backend)
    {
        await Running(backend, Class("reserved", 1).Set("spec.preemptible", false), Node("a", cpu: 5));
        await Place(Service("three", "reserved", replicas: 1, cpu: 3));
        Cluster.Apply(Node("b", cpu: 3));
        await Place(Service("two", "reserved", 1, Template(cpu: 2.5)));

        // Only a with "two" on it has 2.5 cores free, and neither pod fits beside the other.
        await Place(Service("launch", "platinum", replicas: 1, cpu: 2.5));

        await UntilReady("two", 1);
        await UntilReady("three", 1);
        Assert.Equal(["b", "a", "a"], [.. Cluster.NodesOf("three"), .. Cluster.NodesOf("two"), .. Cluster.NodesOf("launch")]);
    }

    [Theory, EveryBackend]
    public async Task A_move_prefers_the_nearest_node(Backend backend)
    {
        await Fragmented(backend, Small);
        Cluster.Apply(Node("abroad", cpu: 1).Labelled(Zone, "west"), Node("nearby", cpu: 3).Labelled(Zone, "east"));
        Cluster.Patch(ResourceKind.Node, "spare", $"metadata: {{labels: {{{Zone}: west}}}}");

        await Place(Large);

        Assert.Equal(["nearby"], Cluster.NodesOf("small"));
    }

    [Theory, EveryBackend]
    public async Task Light_load_consolidates_where_nodes_have_an_opening_cost(Backend backend)
    {
        await Running(backend, [.. Nodes(3, cpu: 4).Select(node => node.Annotated("espp.dev/opening-cost", "2"))]);
        await Place([.. Enumerable.Range(1, 3).Select(number => Service($"small-{number}", "gold", replicas: 1, cpu: 3))]);

        foreach (var node in (string[])["node-1", "node-2", "node-3"])
        {
            Cluster.Patch(ResourceKind.Node, $"{node}/status", "status: {capacity: {cpu: '9'}, allocatable: {cpu: '9'}}");
        }

        await Eventually(() => Assert.Equal(3, Assert.Single(Cluster.Pods().CountBy(pod => pod.NodeName)).Value));
        await UntilSettled();
        Assert.Equal(2, Disrupted.Count);
    }

    [Theory, EveryBackend]
    public async Task A_new_set_joins_the_node_that_is_already_on(Backend backend)
    {
        await Running(
            backend,
            Node("off", cpu: 2).Annotated("espp.dev/opening-cost", "1"),
            Node("on", cpu: 16).Annotated("espp.dev/opening-cost", "1"),
            ForeignPod("tenant", on: "on", cpu: 1)
        );

        await Place(Service("shop", "gold", replicas: 1, cpu: 2));

        Assert.Equal(["on"], EverBound.Where(pod => pod.Labels["app"] == "shop").Select(pod => pod.NodeName));
    }

    [Theory, EveryBackend]
    public async Task A_slow_node_holds_less_by_its_size_factor(Backend backend)
    {
        await Running(backend, Node("slow", cpu: 4).Annotated("espp.dev/size-factors", "cpu=2"));
        await Place(Service("first", "gold", replicas: 1, cpu: 1.5));

        Cluster.Apply(Service("second", "gold", replicas: 1, cpu: 1));
        await UntilWaiting("second");

        await Place(Service("third", "gold", replicas: 1, cpu: 0.5));
    }

    /// <summary>The service "small" runs on the only node that could hold <see cref="Large"/>, and would fit on a spare one.</summary>
    private async Task Fragmented(Backend backend, params JsonObject[] small)
    {
        await Running(
            backend,
            [Class("reserved", 1).Set("spec.preemptible", false), Node("roomy", cpu: 4).Labelled(Zone, "east"), .. small]
        );
        await UntilReady("small", 1);
        Cluster.Apply(Node("spare", cpu: 2));
    }

    private async Task LargeWaits()
    {
        Cluster.Apply(Large);
        await UntilWaiting("large");
        await UntilSettled();
        Assert.Empty(Disrupted);
    }
}
