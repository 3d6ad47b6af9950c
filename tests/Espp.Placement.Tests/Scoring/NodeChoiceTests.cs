using Espp.Placement.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Scoring;

/// <summary>Which node a pod gets when several are worth the same.</summary>
public class NodeChoiceTests
{
    private const string Device = "example.com/fpga";

    private const string SpreadByNode =
        "topologySpreadConstraints: [{topologyKey: kubernetes.io/hostname, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway, "
        + "labelSelector: {matchLabels: {app: web}}}]";

    private const string WebTerm =
        "{preferredDuringSchedulingIgnoredDuringExecution: [{weight: 10, podAffinityTerm: "
        + "{topologyKey: kubernetes.io/hostname, labelSelector: {matchLabels: {app: web}}}}]}";

    private static readonly Node[] Three = [Node("a", 16), Node("b", 16), Node("c", 16)];

    [Theory]
    [InlineData(true, 3)]
    [InlineData(false, 1)]
    public void Replicas_of_a_deployment_take_different_nodes_unless_that_is_turned_off(bool spreads, int nodesUsed)
    {
        var world = new World(new() { SpreadReplicas = spreads }).Put(Three);

        Arrive(world, DeploymentPod("web", 0, 1), DeploymentPod("web", 1, 1));
        Arrive(world, DeploymentPod("web", 2, 1));

        Assert.Equal(nodesUsed, NodesOf(world, "web").Distinct().Count());
    }

    [Fact]
    public void Replicas_take_different_zones()
    {
        var zone = Placement.Objects.Node.ZoneLabel;
        var world = new World().Put(Three.Select(node => Labelled(node, zone, "east"))).Put(Labelled(Node("d", 64), zone, "west"));

        Arrive(world, DeploymentPod("web", 0, 1, "a"), DeploymentPod("web", 1, 1));

        Assert.Equal(["a", "d"], NodesOf(world, "web"));
    }

    [Fact]
    public void Unrelated_pods_without_requests_spread()
    {
        var world = new World().Put(Three);
        var pods = Enumerable.Range(0, 6).Select(job => JobPod($"job{job}", 0, 0, app: "idle"));

        Arrive(world, [.. pods.Select(pod => pod with { Requests = new([new(Resources.Pods, 1)]) })]);

        Assert.Equal(["a", "a", "b", "b", "c", "c"], NodesOf(world, "idle"));
    }

    [Theory]
    [InlineData(SpreadByNode, false, 3)]
    [InlineData($"affinity: {{podAntiAffinity: {WebTerm}}}", false, 3)]
    [InlineData($"affinity: {{podAffinity: {WebTerm}}}", true, 1)]
    public void A_stated_preference_comes_first_and_counts_the_pods_placed_with_it(string wish, bool spreads, int nodesUsed)
    {
        var template = $"{{metadata: {{labels: {{app: web}}}}, spec: {{{wish}, containers: [{{resources: {{requests: {{cpu: 1}}}}}}]}}}}";
        var world = new World(new() { SpreadReplicas = spreads }).Put(Three);

        world.Put(Service("web", "silver", 3, 1).Packed().WithTemplate(template)).Settle();

        Assert.Equal((3, nodesUsed), (NodesOf(world, "web").Count, NodesOf(world, "web").Distinct().Count()));
    }

    [Fact]
    public void Work_keeps_off_a_device_that_it_does_not_use_even_to_spread()
    {
        var world = new World().Put(WithDevices(Node("device", 2), 1), Node("plain", 16));

        Arrive(world, DeploymentPod("web", 0, 2), DeploymentPod("web", 1, 2));

        Assert.Equal(["plain", "plain"], NodesOf(world, "web"));
        Assert.All(world.Cluster.All<Pod>(), pod =>
            Assert.Equal("it leaves scarce devices to pods that use them", pod.Annotations[Names.NodeChoiceAnnotation])
        );
    }

    [Fact]
    public void A_device_is_stranded_rather_than_a_pod_left_waiting()
    {
        var world = new World().Put(WithDevices(Node("device", 4), 1), Node("plain", 4));

        Arrive(world, JobPod("work", 0, 4), JobPod("work", 1, 4));

        Assert.Equal(["device", "plain"], NodesOf(world, "work"));
    }

    [Fact]
    public void A_rare_model_is_kept_for_the_pods_that_ask_for_it()
    {
        var world = new World()
            .Put(Three.Select(node => WithDevices(node, 2)))
            .Put(Labelled(WithDevices(Node("rare", 16), 2), "model", "x"));
        Placement.Api.ElasticService Wanting(string name, string selector) =>
            Service(name, "silver", 1, 1)
                .WithTemplate($"spec: {{nodeSelector: {selector}, containers: [{{resources: {{requests: {{cpu: 1, {Device}: 1}}}}}}]}}");

        world.Put(Wanting("first", "{model: x}")).Settle();
        world.Put(Wanting("any", "{}")).Settle();
        world.Put(Wanting("second", "{model: x}")).Settle();

        Assert.Equal(("rare", "rare"), (world.NodesOf("first"), world.NodesOf("second")));
        Assert.Empty(world.Evictions);
    }

    [Fact]
    public void Room_is_left_in_the_shape_that_recent_pods_had()
    {
        // Best fit would take the 4 cores, and leave room for only one more pod of 4.
        var world = new World().Put(Node("full", 8), Node("four", 4), Node("five", 5));
        world.Put(JobPod("large", 0, 4, "full"), JobPod("large", 1, 4, "full"));

        Arrive(world, JobPod("small", 0, 1));

        Assert.Equal(["five"], NodesOf(world, "small"));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Small_jobs_leave_a_whole_node_for_a_large_one_that_nobody_foresaw(int seed)
    {
        var (world, random) = (new World().Put(Three), new Random(seed));
        foreach (var job in Enumerable.Range(0, 8))
        {
            Arrive(world, JobPod($"job{job}", 0, random.Next(1, 4), app: "small"));
        }

        Assert.InRange(NodesOf(world, "small").Distinct().Count(), 1, 2);
    }

    [Fact]
    public void An_opening_cost_overrides_spreading()
    {
        var world = new World().Put(Three.Select(node => node with { OpeningCost = 0.01 }));

        Arrive(world, DeploymentPod("web", 0, 1), DeploymentPod("web", 1, 1), DeploymentPod("web", 2, 1));

        Assert.Equal([3], NodesOf(world, "web").CountBy(node => node).Select(count => count.Value));
    }

    [Fact]
    public void No_running_pod_is_moved_to_a_better_node()
    {
        var world = new World().Put(WithDevices(Node("device", 4), 1), Node("plain", 4));
        world.Running(Service("web", "silver", 2, 1).Packed(), "device", "device");

        world.Put(Service("huge", "platinum", 1, 5)).Settle().Optimize();

        Assert.Empty(world.Settle().History);
    }

    [Fact]
    public void A_moved_pod_keeps_off_an_idle_device()
    {
        var world = new World().Put(Node("large", 8), WithDevices(Node("device", 2), 1), Node("plain", 4));

        world.Running(Service("small", "gold", 1, 2), "large").Put(Service("big", "gold", 1, 8)).Settle();

        Assert.Equal(("large", "plain"), (world.NodesOf("big"), world.NodesOf("small")));
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(60, 1)]
    public void A_lone_pod_waits_for_a_service_only_while_its_owner_is_new(int ownerAgeSeconds, int binds)
    {
        var owner = Deployment("web", 1) with { CreatedAt = World.Start.AddSeconds(-ownerAgeSeconds) };

        var world = new World().Put(Three).Put(owner, DeploymentPod("web", 0, 1)).Settle();

        Assert.Equal(binds, world.History.Count);
    }

    private static void Arrive(World world, params Pod[] pods) => world.Put(pods).After(world.Policy.LonePodDelay);

    private static List<string> NodesOf(World world, string app) =>
        [.. world.Cluster.All<Pod>().Where(pod => pod.Labels["app"] == app).Select(pod => pod.NodeName).OfType<string>().Order()];

    private static Node Labelled(Node node, string key, string value) => node with { Labels = node.Labels.With(key, value) };

    private static Node WithDevices(Node node, int count) =>
        node with
        {
            Allocatable = new(node.Allocatable.Append(new(Device, count))),
        };
}
