using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Tests.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Sets;

public class RolloutTests
{
    private const string WithDisk = "volumes: [{name: data, persistentVolumeClaim: {claimName: data}}]";

    private const string SameRevision =
        "topologyKey: kubernetes.io/hostname, labelSelector: {matchLabels: {app: web}}, matchLabelKeys: [pod-template-hash]";

    private readonly World world = new World().Put(Node("a", 4), Node("b", 4), Node("c", 4));

    [Theory]
    [InlineData(1, false)]
    [InlineData(1, true)]
    [InlineData(3, false)]
    public void A_Deployment_rolls_out_on_as_many_nodes_as_it_has_replicas(int surge, bool retiresInReverse)
    {
        var old = RunningDeployment();
        var retiring = new Queue<Pod>(retiresInReverse ? old.Reverse() : old);
        foreach (var batch in Enumerable.Range(0, 3).Chunk(surge))
        {
            world.Put(batch.Select(Successor)).Settle();
            Assert.Empty(world.Set("web").Pending);

            batch.ToList().ForEach(_ => world.Remove(retiring.Dequeue()));
        }

        Assert.Equal("a b c", world.Settle().NodesOf("web"));
        Assert.Empty(world.Evictions);
    }

    [Theory]
    [InlineData($"affinity: {{podAntiAffinity: {{{Manifest.Required}: [{{{SameRevision}}}]}}}}")]
    [InlineData($"topologySpreadConstraints: [{{maxSkew: 1, minDomains: 1000000, whenUnsatisfiable: DoNotSchedule, {SameRevision}}}]")]
    public void The_rule_that_the_manual_advises_for_autoscalers_stalls_no_rollout(string rule)
    {
        Pod Ruled(Pod pod) =>
            pod with
            {
                Constraints = Manifest.APod("any", spec: rule, labels: $"app: web, pod-template-hash: '{pod.Revision}'").Constraints,
            };
        world.Put(RunningDeployment().Select(Ruled));

        world.Put(Enumerable.Range(0, 3).Select(Successor).Select(Ruled)).Settle();

        Assert.Equal("a a b b c c", world.NodesOf("web"));
    }

    [Fact]
    public void A_rollout_goes_on_when_its_last_old_pod_is_younger_than_the_new_ones()
    {
        var replacement = DeploymentPod("web", 0, 1, "c") with { CreatedAt = World.Start.AddMinutes(1) };
        world.Put(SelectorService("web", "gold", 3), Deployment("web", 3), replacement);
        world.Put(Successor(0).RunningOn("a", World.Start), Successor(1).RunningOn("b", World.Start), Successor(2)).Settle();

        world.Put(ReplicaSet("1", number: 1), ReplicaSet("2", number: 2)).Settle();

        Assert.Equal(["bind web c"], world.History);
    }

    [Fact]
    public void A_pod_of_the_revision_that_is_rolled_back_is_no_successor()
    {
        RunningDeployment();

        world.Put(ReplicaSet("1", number: 3), ReplicaSet("2", number: 2), Successor(0)).Settle();

        Assert.Empty(world.History);
    }

    [Theory]
    [InlineData(2, 3)]
    [InlineData(1, 3)]
    [InlineData(0, 4)]
    public void A_Deployment_larger_than_its_service_gets_only_the_new_pods_that_its_rollout_needs(int maxUnavailable, int bound)
    {
        var old = RunningDeployment();
        world.Put(Node("d", 4), Deployment("web", 4) with { MaxUnavailable = maxUnavailable });

        world.Put(Enumerable.Range(0, 3).Select(Successor)).Settle();
        world.Put(Successor(3)).Settle();
        Array.ForEach(old, world.Remove);

        Assert.Equal(bound, world.Settle().Set("web").BoundCount);
    }

    [Fact]
    public void An_extra_pod_does_not_bring_back_a_size_that_the_set_gave_up()
    {
        static Pod Stamped(int ordinal, string node, int size) =>
            DeploymentPod("web", ordinal, 1, node) with
            {
                BoundAt = World.Start.AddMinutes(ordinal),
                Annotations = new([new(Names.LevelAnnotation, $"main={size}")]),
            };

        world.Put(SelectorService("web", "gold", 4), Stamped(0, "a", 3), Stamped(1, "b", 2), Stamped(2, "c", 2));

        Assert.Equal(2, world.Set("web").Components[0].Floor);
    }

    [Fact]
    public void A_successor_takes_a_free_domain_where_there_is_one()
    {
        RunningDeployment();

        Assert.Equal(["bind web d"], world.Put(Node("d", 1), Successor(0)).Settle().History);
    }

    [Fact]
    public void A_successor_stays_in_its_sets_collocation_domain()
    {
        Node InZone(string name, string zone, int cpu) => Node(name, cpu) with { Labels = Node(name, cpu).Labels.With("zone", zone) };
        var service = SelectorService("web", "gold", 1).With(new PlacementSpec { Collocation = new("zone") });
        world.Put(InZone("a", "east", 4), InZone("b", "west", 1), service, DeploymentPod("web", 0, 1, "a"));

        Assert.Equal(["bind web a"], world.Put(Successor(0)).Settle().History);
    }

    [Fact]
    public void A_rollout_that_has_no_room_says_so()
    {
        RunningDeployment();

        var status = world.Put(DeploymentPod("web", 0, 5, revision: "2")).Settle().Set("web").Service!.Status!;

        Assert.Contains("cpu", status.Conditions.Single(condition => condition.Type == Condition.Placed).Message);
    }

    [Fact]
    public void A_Deployment_rolls_over_from_another_scheduler_under_its_service()
    {
        List<Pod> old = [.. RunningDeployment().Select(pod => pod with { SchedulerName = "default-scheduler" })];
        Assert.Equal("OtherScheduler", world.Put(old).Settle().WaitOf("web")!.Reason);

        foreach (var (ordinal, pod) in old.Index())
        {
            Assert.Empty(world.Put(Successor(ordinal)).Settle().Set("web").Pending);
            world.Remove(pod);
        }

        Assert.Equal("a b c", world.Settle().NodesOf("web"));
    }

    [Theory]
    [InlineData("ReadWriteOnce", "evict bind")]
    [InlineData("ReadWriteOncePod", "evict bind")]
    [InlineData("ReadWriteMany", "bind evict")]
    public void The_holder_of_a_disk_goes_first_in_a_rollout(string mode, string order)
    {
        world.Put(Disk(mode)).Running(Database("v1"), "a").Settle();

        world.Put(Database("v2")).Settle();

        Assert.Equal(order, string.Join(' ', world.History.Select(entry => entry.Split(' ')[0])));
        Assert.True(world.Set("db").IsSettled);
    }

    [Fact]
    public void A_disk_that_needs_no_attaching_keeps_no_successor_waiting()
    {
        var driver = Manifest.Read<CsiDriver>("{metadata: {name: csi.test}, spec: {attachRequired: false}}");
        world.Put(Disk("ReadWriteOnce")).Put(driver).Running(Database("v1"), "a").Settle();

        Assert.StartsWith("bind", world.Put(Database("v2")).Settle().History[0]);
    }

    [Theory]
    [InlineData("ReadWriteOnce", "evict db big", "bind db a")]
    [InlineData("ReadWriteMany", "bind db a", "evict db big")]
    public void The_holder_of_a_disk_goes_first_in_a_move(string mode, string first, string second)
    {
        world.Remove(Node("b", 4));
        world.Remove(Node("c", 4));
        world.Put(Disk(mode)).Put(Node("big", 6)).Running(Database("v1"), "big");

        Assert.Equal([first, second, "bind wide big"], world.Put(Service("wide", "gold", 1, 6)).Settle().History);
    }

    [Fact]
    public void A_Deployments_successor_joins_the_node_that_holds_its_disk()
    {
        var constraints = Manifest.APod("any", spec: WithDisk).Constraints;
        world.Put(Disk("ReadWriteOnce")).Put(SelectorService("web", "gold", 1));

        world.Put(DeploymentPod("web", 0, 1, "b") with { Constraints = constraints }, Successor(0) with { Constraints = constraints });

        Assert.Equal(["bind web b"], world.Settle().History);
    }

    private static Pod Successor(int ordinal) =>
        DeploymentPod("web", ordinal, 1, revision: "2") with
        {
            CreatedAt = World.Start.AddSeconds(1),
        };

    private static ReplicaSet ReplicaSet(string revision, int number) =>
        new()
        {
            Key = Key($"web-{revision}"),
            Deployment = "web",
            RevisionNumber = number,
        };

    private static ElasticService Database(string image) =>
        Service("db", "gold", 1, 1)
            .WithTemplate($$"""spec: {containers: [{image: {{image}}, resources: {requests: {cpu: 1} } }], {{WithDisk}} }""");

    private static ClusterObject[] Disk(string mode) =>
        [
            Manifest.Read<PersistentVolume>("{metadata: {name: disk}, spec: {csi: {driver: csi.test, volumeHandle: one}}}"),
            Manifest.AClaim("data", "disk") with { VolumeName = "disk", IsBound = true, AccessModes = [mode] },
        ];

    private Pod[] RunningDeployment()
    {
        Pod[] pods = [DeploymentPod("web", 0, 1, "a"), DeploymentPod("web", 1, 1, "b"), DeploymentPod("web", 2, 1, "c")];
        world.Put(SelectorService("web", "gold", 3), Deployment("web", 3)).Put(pods).Settle();
        return pods;
    }
}
