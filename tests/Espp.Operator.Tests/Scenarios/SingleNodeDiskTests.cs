using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

/// <summary>A ReadWriteOnce disk is attached to one node at a time, so a pod that needs it elsewhere would never start.</summary>
public sealed class SingleNodeDiskTests : OperatorScenario
{
    private static readonly ResourceKind Claims = new("v1", "PersistentVolumeClaim", "persistentvolumeclaims");

    [Theory, EveryBackend]
    public async Task A_template_s_successor_waits_for_the_disk(Backend backend)
    {
        await WithDisk(backend, Nodes(2, cpu: 4));
        Cluster.Apply(Service("db", "gold", 1, UsingDisk(cpu: 3)));
        await UntilReady("db", 1);

        RollTemplate("db");

        await UntilRolledOut("db", 1);
        await AssertNeverOnTwoNodes();
    }

    [Theory, EveryBackend]
    public async Task A_deployment_s_successor_joins_the_node_that_has_the_disk(Backend backend)
    {
        await WithDisk(backend, Nodes(3, cpu: 4));
        Cluster.Apply(Adopted("db", "gold", 1, UsingDisk(cpu: 1)));
        await UntilReady("db", 1);

        RollWorkload(ResourceKind.Deployment, "db");

        await UntilRolledOut("db", 1);
        Assert.Single(EverBound.DistinctBy(pod => pod.NodeName));
    }

    [Theory, EveryBackend]
    public Task In_a_move_of_our_own_pod_the_holder_goes_first(Backend backend) =>
        MovesHolderFirst(backend, Service("db", "reserved", 1, UsingDisk(cpu: 1)));

    [Theory, EveryBackend]
    public Task In_a_move_of_a_deployment_s_pod_the_holder_goes_first(Backend backend) =>
        MovesHolderFirst(backend, Adopted("db", "reserved", 1, UsingDisk(cpu: 1)));

    private static JsonObject UsingDisk(double cpu) =>
        Template(cpu).With("spec.volumes", "[{name: data, persistentVolumeClaim: {claimName: data}}]");

    private async Task MovesHolderFirst(Backend backend, params JsonObject[] db)
    {
        await WithDisk(backend, Node("roomy", cpu: 4), Class("reserved", 1).Set("spec.preemptible", false));
        Cluster.Apply(db);
        await UntilReady("db", 1);
        Cluster.Apply(Node("spare", cpu: 2));

        await Place(Service("large", "gold", replicas: 1, cpu: 4));

        await Eventually(() => Assert.Equal(["spare"], Cluster.NodesOf("db")));
        await AssertNeverOnTwoNodes();
        Assert.Equal(["db"], Disrupted);
    }

    /// <summary>The claim "data" is bound to a volume that outlives the scenario, and so is named after it.</summary>
    private async Task WithDisk(Backend backend, params JsonObject[] manifests)
    {
        await Running(backend, manifests);
        var (volume, common) = (Cluster.Namespace, "storageClassName: '', accessModes: [ReadWriteOnce]");
        Cluster.Apply(
            Manifest(ResourceKind.PersistentVolume, volume)
                .With("spec", $"{{{common}, capacity: {{storage: 1Gi}}, csi: {{driver: csi.test, volumeHandle: {volume}}}}}")
                .With("spec.claimRef", $"{{namespace: {Cluster.Namespace}, name: data}}"),
            Manifest(Claims, "data")
                .Annotated("pv.kubernetes.io/bind-completed", "yes")
                .With("spec", $"{{{common}, volumeName: {volume}, resources: {{requests: {{storage: 1Gi}}}}}}")
        );
        Cluster.Patch(Claims, "data/status", "status: {phase: Bound}");
        await UntilSettled();
    }

    private async Task AssertNeverOnTwoNodes()
    {
        await UntilSettled();
        var nodes = new Dictionary<string, string?>();
        foreach (var change in Cluster.PodHistory.Where(change => change.Latest.Labels["app"] == "db"))
        {
            nodes[change.Latest.Uid] = change.After is { IsBound: true, IsActive: true } pod ? pod.NodeName : null;
            Assert.InRange(nodes.Values.OfType<string>().Distinct().Count(), 0, 1);
        }
    }
}
