using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;

namespace Espp.Operator.Tests.Scenarios;

public sealed class PlacementTests : OperatorScenario
{
    [Theory, EveryBackend]
    public async Task A_service_gets_its_pods_on_distinct_nodes(Backend backend)
    {
        await Running(backend, Nodes(3, cpu: 8));

        await Place(Service("shop", "gold", replicas: 3, cpu: 1));

        Assert.Equal(["node-1", "node-2", "node-3"], Cluster.NodesOf("shop"));
        Assert.All(Cluster.Pods("shop"), pod =>
            Assert.Equal(
                ("shop", "main", ServiceOf("shop").Text("metadata.uid")),
                (pod.Labels["espp.dev/service"], pod.Labels["espp.dev/component"], pod.Owners.Single().Uid)
            )
        );
        await Eventually(() => Assert.Equal("True", ServiceOf("shop").Condition("Available").Text("status")));
        Assert.All(ServiceOf("shop").Items("status.conditions"), condition => Assert.NotEmpty(condition.Text("reason")!));
        Assert.Equal(ServiceOf("shop").Number("metadata.generation"), ServiceOf("shop").Condition("Placed").Number("observedGeneration"));
    }

    [Theory, EveryBackend]
    public async Task The_pods_of_a_deployment_a_stateful_set_and_a_job_form_one_set(Backend backend)
    {
        var template = Template(cpu: 1);
        await Running(
            backend,
            [
                .. Nodes(5, cpu: 8),
                Deployment("web", 2, template),
                StatefulSet("db", 2, template),
                Service("shop", "gold", Selecting("web", 2), Selecting("db", 2), Selecting("batch", 1)),
            ]
        );
        await UntilWaiting("shop");
        await Eventually(() => Assert.Equal(4, Cluster.Pods().Count));
        await UntilSettled();
        Assert.DoesNotContain(Cluster.Pods(), pod => pod.IsBound);

        Cluster.Apply(Job("batch", 1, template));

        await UntilPlaced("shop");
        Assert.Equal(5, Cluster.Pods().Where(pod => pod.IsBound).DistinctBy(pod => pod.NodeName).Count());
    }

    [Theory, EveryBackend]
    public async Task A_lone_pod_is_a_set_of_one_and_another_schedulers_pod_is_left_alone(Backend backend)
    {
        await Running(
            backend,
            Node("a", cpu: 4),
            Pod("theirs", Template(cpu: 1).Set("spec.schedulerName", "another").Labelled("app", "theirs"))
        );

        Cluster.Apply(Pod("ours", Template(cpu: 1).Labelled("app", "ours")));

        await Eventually(() => Assert.Equal(["a"], Cluster.NodesOf("ours")));
        Assert.DoesNotContain(Operator.Writes, write => write.Path.Contains("theirs", StringComparison.Ordinal));
    }

    [Theory, EveryBackend]
    public async Task Of_two_sets_whose_pods_interleave_one_runs_whole_and_the_other_holds_nothing(Backend backend)
    {
        await Running(
            backend,
            [.. Nodes(4, cpu: 4), Service("left", "gold", Selecting("left", 3)), Service("right", "gold", Selecting("right", 3))]
        );

        Cluster.Apply(
            from number in Enumerable.Range(1, 3)
            from app in (string[])["left", "right"]
            select Pod($"{app}-{number}", Template(cpu: 3).Labelled("app", app))
        );

        await Eventually(() => Assert.Equal(3, Cluster.Pods().Count(pod => pod.IsBound)));
        await UntilSettled();
        Assert.Single(EverBound.DistinctBy(pod => pod.Labels["app"]));
    }

    [Theory, EveryBackend]
    public async Task The_most_valuable_combination_wins_over_the_most_valuable_set(Backend backend)
    {
        static JsonObject[] Workload(string app, double cpu) =>
            [Pod(app, Template(cpu).Labelled("app", app)), Service(app, "gold", Selecting(app, 1))];
        await Running(backend, [Node("a", cpu: 10), .. Workload("large", 6), .. Workload("left", 5), .. Workload("right", 5)]);

        await UntilPlaced("left", "right");

        Assert.DoesNotContain(EverBound, pod => pod.Name == "large");
    }

    [Theory, EveryBackend]
    public async Task A_sets_binds_are_concurrent_and_the_most_valuable_set_goes_first(Backend backend)
    {
        const int Size = 40;
        static JsonObject[] Workload(string tier) =>
            [
                Deployment(tier, Size, Template(cpu: 1)),
                Service(tier, tier, Selecting(tier, Size)).Set("spec.placement.antiCollocation.maxPerDomain", 0),
            ];
        await Given(backend, [.. Tiers(), .. Nodes(2, cpu: 64), .. Workload("silver"), .. Workload("platinum"), .. Workload("gold")]);
        await Eventually(() => Assert.Equal(3 * Size, Cluster.Pods().Count));
        var binds = Operator.Hold(Gateway.IsBind);

        await StartOperator();

        await binds.UntilStruck(count: 4);
        Assert.Contains("/platinum-", Operator.Writes.First(Gateway.IsBind).Path, StringComparison.Ordinal);
        binds.Lift();
        await UntilPlaced("silver", "gold", "platinum");
    }

    [Theory, EveryBackend]
    public async Task Sidecars_init_containers_and_limits_count_as_they_do_for_the_kubelet(Backend backend)
    {
        var template = Template(cpu: 1)
            .With(
                "spec.containers",
                "[{name: main, image: app, resources: {limits: {cpu: '2'}}}, {name: helper, image: app, resources: {requests: {cpu: 500m}}}]"
            )
            .With("spec.initContainers", "[{name: migrate, image: app, resources: {requests: {cpu: 2501m}}}]");
        await Running(backend, Node("small", cpu: 2.5), Service("shop", "gold", 1, template));
        await UntilWaiting("shop");

        Cluster.Apply(Node("exact", cpu: 2.501));

        await UntilPlaced("shop");
        Assert.Equal(["exact"], Cluster.NodesOf("shop"));
    }

    [Theory, EveryBackend]
    public async Task A_restartable_init_container_and_overhead_add_to_the_request(Backend backend)
    {
        var template = Template(cpu: 1)
            .With("spec.initContainers", "[{name: proxy, image: app, restartPolicy: Always, resources: {requests: {cpu: '1'}}}]");
        await Running(backend, Node("small", cpu: 2.249));
        Cluster.SkipUnlessPodsKeep("spec.initContainers.0.restartPolicy", template);

        // A real API server admits only the overhead that a RuntimeClass states.
        if (Cluster.Serves(TestCluster.RuntimeClass))
        {
            var sandbox = Manifest(TestCluster.RuntimeClass, "sandbox").Labelled(StandInLabel, "true");
            Cluster.Apply(sandbox.Set("handler", "sandbox").With("overhead.podFixed", "{cpu: 250m}"));
            template.Set("spec.runtimeClassName", "sandbox");
        }

        Cluster.Apply(Service("shop", "gold", 1, template.With("spec.overhead", "{cpu: 250m}")));
        await UntilSettled();
        await UntilWaiting("shop");

        Cluster.Apply(Node("exact", cpu: 2.25));

        await UntilPlaced("shop");
        Assert.Equal(["exact"], Cluster.NodesOf("shop"));
    }

    [Theory, EveryBackend]
    public async Task Gpus_ephemeral_storage_and_the_pod_limit_are_resources_too(Backend backend)
    {
        static JsonObject Equipped(string name) => Node(name, cpu: 8).Offering("nvidia.com/gpu", "1").Offering("ephemeral-storage", "10Gi");
        await Running(
            backend,
            Equipped("no-gpu").Offering("nvidia.com/gpu", "0"),
            Equipped("small-disk").Offering("ephemeral-storage", "1Gi"),
            Equipped("no-slot").Offering("pods", "1"),
            ForeignPod("tenant", on: "no-slot", cpu: 0),
            Service(
                "train",
                "gold",
                1,
                Template(cpu: 1).With("spec.containers.0.resources.limits", "{nvidia.com/gpu: '1', ephemeral-storage: 5Gi}")
            )
        );
        await UntilWaiting("train");

        Cluster.Apply(Equipped("fit"));

        await UntilPlaced("train");
        Assert.Equal(["fit"], Cluster.NodesOf("train"));
    }

    [Theory, EveryBackend]
    public async Task Taints_cordons_node_selectors_and_node_affinity_are_honoured(Backend backend)
    {
        static JsonObject Candidate(string name) => Node(name, cpu: 8).Labelled("disk", "ssd").Labelled(Zone, "east");
        var template = Template(cpu: 1)
            .With("spec.nodeSelector", "{disk: ssd}")
            .With("spec.tolerations", "[{key: team, value: shop}]")
            .With(
                "spec.affinity.nodeAffinity.requiredDuringSchedulingIgnoredDuringExecution.nodeSelectorTerms",
                $"[matchExpressions: [{{key: {Zone}, operator: In, values: [east]}}]]"
            );
        await Running(
            backend,
            Candidate("tainted").With("spec.taints", "[{key: team, value: other, effect: NoSchedule}]"),
            Candidate("cordoned").Set("spec.unschedulable", true),
            Candidate("spinning").Labelled("disk", "hdd"),
            Candidate("west").Labelled(Zone, "west"),
            Candidate("tolerated").With("spec.taints", "[{key: team, value: shop, effect: NoSchedule}]"),
            Service("shop", "gold", 2, template)
        );
        await UntilWaiting("shop");

        Cluster.Patch(ResourceKind.Node, "cordoned", "spec: {unschedulable: false}");

        await UntilPlaced("shop");
        Assert.Equal(["cordoned", "tolerated"], Cluster.NodesOf("shop"));
    }

    [Theory, EveryBackend]
    public async Task A_set_spreads_over_zones_or_stays_in_one(Backend backend)
    {
        await Running(
            backend,
            [
                .. from zone in (string[])["east", "west"]
                from number in (int[])[1, 2]
                select Node($"{zone}-{number}", cpu: 8).Labelled(Zone, zone),
            ]
        );

        await Place(
            Service("spread", "gold", replicas: 2, cpu: 1)
                .With("spec.placement.antiCollocation", $"{{topologyKey: {Zone}, maxPerDomain: 1}}")
        );
        await Place(Service("close", "gold", replicas: 2, cpu: 1).Set("spec.placement.collocation.topologyKey", Zone));

        Assert.Equal(["east", "west"], Cluster.NodesOf("spread").Select(node => node[..4]));
        Assert.Single(Cluster.NodesOf("close").DistinctBy(node => node[..4]));
    }

    [Theory, EveryBackend]
    public async Task Room_is_taken_by_any_schedulers_pod_until_it_is_gone_or_finished(Backend backend)
    {
        await Running(backend, Node("a", cpu: 4), ForeignPod("leaving", on: "a", cpu: 2), ForeignPod("finishing", on: "a", cpu: 2));
        await Eventually(() => Assert.All(Cluster.Pods(), pod => Assert.True(pod.IsReady)));
        Cluster.SetKubelet("a", Kubelets.Dead);
        Cluster.Delete(ResourceKind.Pod, "leaving");
        Cluster.Patch(ResourceKind.Pod, "finishing/status", "status: {phase: Succeeded}");

        Cluster.Apply(Service("shop", "platinum", replicas: 1, cpu: 4));
        await UntilWaiting("shop");
        await UntilSettled();
        Assert.Empty(Cluster.NodesOf("shop"));

        Cluster.SetKubelet("a", null);
        await UntilPlaced("shop");
    }

    [Theory, EveryBackend]
    public async Task Binds_in_flight_take_room(Backend backend)
    {
        await Running(backend, Node("a", cpu: 4));
        var slowBind = Operator.Hold(Gateway.IsBind);
        Cluster.Apply(Service("first", "gold", replicas: 1, cpu: 3));
        await slowBind.UntilStruck();

        Cluster.Apply(Service("second", "gold", replicas: 1, cpu: 3));
        await UntilHeldUpByOnePlan();
        Assert.Single(Operator.Writes, Gateway.IsBind);
        slowBind.Lift();

        await UntilPlaced("first");
        await UntilWaiting("second");
    }
}
