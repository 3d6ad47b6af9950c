using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Placement.Objects;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

/// <summary>WaitForFirstConsumer claims, with the real volume controller. The test plays the provisioner.</summary>
public sealed class VolumeBindingTests : OperatorScenario
{
    private static readonly ResourceKind Claims = new("v1", "PersistentVolumeClaim", "persistentvolumeclaims");

    /// <summary>Volumes and classes outlive the scenario, so their names are its own.</summary>
    private string ClassName => Cluster.Namespace;

    [Fact]
    public async Task Each_pod_goes_to_a_local_volume_of_its_own()
    {
        await WithClaims("kubernetes.io/no-provisioner");
        Cluster.Apply(Volume("node-2"), Volume("node-3"));
        await Place(Database());
        Assert.Equal(["node-2", "node-3"], Cluster.NodesOf("db"));
        Assert.All(Cluster.Pods("db"), pod =>
            Assert.Equal(
                $"{ClassName}-{pod.NodeName}",
                Cluster.Find(Claims, pod.ToJson().Text("spec.volumes.0.persistentVolumeClaim.claimName")!).Text("spec.volumeName")
            )
        );
    }

    [Fact]
    public async Task No_pod_is_bound_until_every_volume_is_provisioned()
    {
        await WithClaims("csi.test");
        Cluster.Apply(Database());
        await Provision("first");
        await Eventually(() => Assert.Equal("Bound", Cluster.Find(Claims, "first").Text("status.phase")));
        await UntilHeldUpByOnePlan();
        Assert.Empty(EverBound);
        await Provision("second");
        await UntilPlaced("db");
        Assert.Equal(new[] { SelectedNode("first"), SelectedNode("second") }.Order(), Cluster.NodesOf("db"));
    }

    [Fact]
    public async Task A_node_that_the_provisioner_gives_back_is_selected_anew()
    {
        await WithClaims("csi.test");
        Cluster.Apply(Database());
        await Provision("first");
        await UntilHeldUpByOnePlan();
        Assert.Empty(EverBound);
        Cluster.Patch(Claims, "second", $"metadata: {{annotations: {{{VolumeClaim.SelectedNodeAnnotation}: null}}}}");
        await Provision("second");
        await UntilPlaced("db");
        Assert.Contains(Plans, plan => plan.Text("status.message") == "claim second could not be provisioned for its node");
    }

    private static JsonObject Database() => Service("db", "gold", Using("first"), Using("second"));

    private static JsonObject Using(string claim) =>
        Component(
            claim,
            1,
            Template(cpu: 1).Labelled("app", "db").With("spec.volumes", $"[{{name: data, persistentVolumeClaim: {{claimName: {claim}}}}}]")
        );

    private async Task WithClaims(string provisioner)
    {
        await Running(Backend.ControlPlane, Nodes(3, cpu: 4));
        Cluster.Keep(
            new ChildProcess(
                Tool.Require("kube-controller-manager").Path,
                [$"--kubeconfig={Cluster.Kubeconfig}", "--controllers=persistentvolume-binder", "--leader-elect=false", "--secure-port=0"]
            )
        );
        Cluster.Apply(
            Manifest(ResourceKind.StorageClass, ClassName).Set("provisioner", provisioner).Set("volumeBindingMode", "WaitForFirstConsumer"),
            Claim("first"),
            Claim("second")
        );
    }

    private JsonObject Claim(string name) =>
        Manifest(Claims, name)
            .With("spec", $"{{storageClassName: {ClassName}, accessModes: [ReadWriteOnce], resources: {{requests: {{storage: 1Gi}}}}}}");

    private JsonObject Volume(string node) =>
        Manifest(ResourceKind.PersistentVolume, $"{ClassName}-{node}")
            .With(
                "spec",
                $"{{storageClassName: {ClassName}, accessModes: [ReadWriteOnce], capacity: {{storage: 1Gi}}, local: {{path: /data}}}}"
            )
            .With(
                "spec.nodeAffinity.required.nodeSelectorTerms",
                $"[{{matchExpressions: [{{key: kubernetes.io/hostname, operator: In, values: [{node}]}}]}}]"
            );

    private string? SelectedNode(string claim) =>
        (string?)Cluster.Find(Claims, claim).At("metadata.annotations")?[VolumeClaim.SelectedNodeAnnotation];

    private async Task Provision(string claim)
    {
        await Eventually(() => Assert.NotNull(SelectedNode(claim)));
        Cluster.Apply(
            Volume(SelectedNode(claim)!)
                .With(
                    "spec.claimRef",
                    $"{{namespace: {Cluster.Namespace}, name: {claim}, uid: '{Cluster.Find(Claims, claim).Text("metadata.uid")}'}}"
                )
        );
    }
}
