using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Harness;

/// <summary>
/// Plays KubeVirt's controller: a launcher pod for each VirtualMachineInstance, and a second one for each migration.
/// A migration runs until the scenario ends it.
/// </summary>
internal sealed class StandInKubeVirt : IAsyncDisposable
{
    public static readonly ResourceKind VirtualMachine = new("kubevirt.io/v1", "VirtualMachine", "virtualmachines");
    public static readonly ResourceKind Instance = new("kubevirt.io/v1", "VirtualMachineInstance", "virtualmachineinstances");
    public static readonly ResourceKind Migration = new(
        "kubevirt.io/v1",
        "VirtualMachineInstanceMigration",
        "virtualmachineinstancemigrations"
    );

    private const string CreatedBy = "kubevirt.io/created-by";
    private const string MigrationUid = "kubevirt.io/migrationJobUID";

    private readonly TestCluster cluster;
    private readonly Follower[] followers;

    private StandInKubeVirt(TestCluster cluster)
    {
        this.cluster = cluster;
        followers =
        [
            new(cluster.Api, Instance, OnCreated(Launch), ns: cluster.Namespace),
            new(cluster.Api, Migration, OnCreated(LaunchTarget), ns: cluster.Namespace),
            new(cluster.Api, ResourceKind.Pod, ReportNode, $"{CreatedBy},!{MigrationUid}", cluster.Namespace),
        ];
    }

    public static async Task<StandInKubeVirt> InstallAsync(TestCluster cluster)
    {
        ResourceKind[] kinds = [VirtualMachine, Instance, Migration];
        await Definitions.InstallAsync(cluster.Api, [.. kinds.Select(Definitions.StandIn)]);
        return cluster.Keep(new StandInKubeVirt(cluster));
    }

    public static JsonObject Machine(string name, double cpu, bool migratable = true) =>
        Manifest(Instance, name)
            .Labelled("app", name)
            .With("spec", $"{{schedulerName: espp, evictionStrategy: LiveMigrate, domain: {{resources: {{requests: {{cpu: '{cpu}'}}}}}}}}")
            .With("status.conditions", $"[{{type: LiveMigratable, status: '{migratable}'}}]");

    /// <summary>Waits until a migration that has not ended has both copies running, and returns it.</summary>
    public async Task<JsonObject> UntilMigratingAsync()
    {
        JsonObject migration = null!;
        await Eventually(() =>
        {
            migration = Assert.Single(cluster.List(Migration), candidate => candidate.Text("status.phase") == "Running");
            Assert.Contains(cluster.Pods(), pod => IsTargetOf(migration, pod) && pod.IsReady);
        });
        return migration;
    }

    public void End(JsonObject migration, bool succeeded)
    {
        var machine = migration.Text("spec.vmiName")!;
        var launchers = cluster.Pods(machine);
        var (survivor, phase) = (launchers.Single(pod => IsTargetOf(migration, pod) == succeeded), succeeded ? "Succeeded" : "Failed");
        cluster.Patch(
            Instance,
            machine,
            $"status: {{nodeName: {survivor.NodeName}, migrationState: {{completed: true, failed: {(succeeded ? "false" : "true")}}}}}"
        );
        cluster.Patch(Migration, migration.Text("metadata.name")!, $"status: {{phase: {phase}}}");
        cluster.Patch(ResourceKind.Pod, $"{launchers.Single(pod => pod != survivor).Name}/status", $"status: {{phase: {phase}}}");
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var follower in followers)
        {
            await follower.DisposeAsync();
        }

        cluster.Api.Delete(Migration.Path(cluster.Namespace));
    }

    private static bool IsTargetOf(JsonObject migration, StoredObject pod) =>
        pod.Labels.GetValueOrDefault(MigrationUid) == migration.Text("metadata.uid");

    private static Action<StoreChange> OnCreated(Action<JsonObject> handle) =>
        change =>
        {
            if (change.Before is null)
            {
                handle(change.Latest.ToJson());
            }
        };

    private static JsonObject Launcher(JsonObject machine)
    {
        var (name, uid) = (machine.Text("metadata.name")!, machine.Text("metadata.uid")!);
        return Pod($"virt-launcher-{name}-{Guid.NewGuid().ToString()[..5]}", Template(cpu: 0))
            .Set("spec.containers.0.resources", machine.At("spec.domain.resources"))
            .Set("metadata.labels", machine.At("metadata.labels"))
            .Labelled("kubevirt.io", "virt-launcher")
            .Labelled(CreatedBy, uid)
            .Annotated("kubevirt.io/domain", name)
            .With(
                "metadata.ownerReferences",
                $"[{{apiVersion: {Instance.ApiVersion}, kind: {Instance.Kind}, name: {name}, uid: '{uid}', controller: true}}]"
            );
    }

    private void Launch(JsonObject machine) => cluster.Apply(Launcher(machine));

    private void LaunchTarget(JsonObject migration)
    {
        var name = migration.Text("spec.vmiName")!;
        var machine = cluster.Find(Instance, name)!;
        cluster.Patch(Instance, name, "status: {migrationState: {completed: false, failed: false}}");
        cluster.Patch(Migration, migration.Text("metadata.name")!, "status: {phase: Running}");
        cluster.Apply(
            Launcher(machine)
                .Labelled(MigrationUid, migration.Text("metadata.uid")!)
                .Set("spec.nodeSelector", migration.At("spec.addedNodeSelector"))
                .With(
                    "spec.affinity.podAntiAffinity.requiredDuringSchedulingIgnoredDuringExecution",
                    $"[{{topologyKey: kubernetes.io/hostname, labelSelector: {{matchLabels: {{{CreatedBy}: '{machine.Text("metadata.uid")}'}}}}}}]"
                )
        );
    }

    private void ReportNode(StoreChange change)
    {
        if (change is { Before: not { IsReady: true }, After: { IsReady: true } launcher })
        {
            cluster.Patch(Instance, launcher.Owners[0].Name, $"status: {{phase: Running, nodeName: {launcher.NodeName}}}");
        }
    }
}
