using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using static Espp.Operator.Tests.Harness.StandInKubeVirt;

namespace Espp.Operator.Tests.Scenarios;

public sealed class VirtualMachineTests : OperatorScenario
{
    [Theory, EveryBackend]
    public async Task A_vm_and_pods_are_placed_as_one_set(Backend backend)
    {
        await Running(backend, [.. Nodes(3, cpu: 4), Service("shop", "gold", Selecting("db", 1), Component("web", 2, Template(cpu: 1)))]);
        await UntilWaiting("shop");

        await InstallAsync(Cluster);
        Cluster.Apply(Machine("db", cpu: 2));

        await UntilPlaced("shop");
        Assert.Equal(3, Cluster.Pods().DistinctBy(pod => pod.NodeName).Count());
    }

    [Theory, EveryBackend]
    public async Task A_move_is_a_live_migration_to_the_planned_node_and_both_copies_count(Backend backend)
    {
        var kubeVirt = await VmInTheWay(backend, migratable: true);

        var migration = await kubeVirt.UntilMigratingAsync();
        Cluster.Apply(Service("filler", "gold", replicas: 1, cpu: 2));
        await UntilHeldUpByOnePlan();
        Assert.Equal(["db", "db"], EverBound.Select(pod => pod.Labels["app"]));
        kubeVirt.End(migration, succeeded: true);

        await UntilPlaced("large", "db");
        Assert.Equal("spare", migration.Map("spec.addedNodeSelector")["kubernetes.io/hostname"]);
        Assert.Equal(["spare"], Cluster.NodesOf("db"));
        Assert.DoesNotContain(Operator.Writes, Gateway.IsEviction);
    }

    [Theory, EveryBackend]
    public async Task An_unmigratable_vm_is_pinned(Backend backend)
    {
        await VmInTheWay(backend, migratable: false);

        await UntilWaiting("large");

        await UntilSettled();
        Assert.Empty(Cluster.List(Migration));
        Assert.DoesNotContain(Operator.Writes, Gateway.IsEviction);
    }

    [Theory, EveryBackend]
    public async Task A_failed_migration_leads_to_a_new_plan(Backend backend)
    {
        var kubeVirt = await VmInTheWay(backend, migratable: true);

        kubeVirt.End(await kubeVirt.UntilMigratingAsync(), succeeded: false);
        await Eventually(() => Assert.Contains(Plans, plan => plan.Text("status.phase") == "Failed"));
        Assert.Empty(Cluster.NodesOf("large"));

        kubeVirt.End(await kubeVirt.UntilMigratingAsync(), succeeded: true);
        await UntilPlaced("large", "db");
    }

    [Theory, EveryBackend]
    public async Task A_migration_that_someone_else_starts_gets_its_target_placed(Backend backend)
    {
        await Running(backend, [.. Nodes(2, cpu: 4), Service("db", "gold", Selecting("db", 1))]);
        var kubeVirt = await InstallAsync(Cluster);
        Cluster.Apply(Machine("db", cpu: 1));
        await UntilReady("db", 1);
        var source = Cluster.NodesOf("db");

        Cluster.Apply(Manifest(Migration, "evacuation").Set("spec.vmiName", "db"));
        kubeVirt.End(await kubeVirt.UntilMigratingAsync(), succeeded: true);

        await UntilPlaced("db");
        Assert.NotEqual(source, Cluster.NodesOf("db"));
    }

    [Theory, EveryBackend]
    public async Task A_vm_that_has_moved_can_move_again(Backend backend)
    {
        var kubeVirt = await VmInTheWay(backend, migratable: true);
        kubeVirt.End(await kubeVirt.UntilMigratingAsync(), succeeded: true);
        await UntilPlaced("large", "db");

        Cluster.Apply(Node("tiny", cpu: 1), Service("medium", "gold", replicas: 1, cpu: 2));
        kubeVirt.End(await kubeVirt.UntilMigratingAsync(), succeeded: true);

        await UntilPlaced("medium", "db");
        Assert.Equal(["tiny"], Cluster.NodesOf("db"));
        Assert.DoesNotContain(Operator.Writes, Gateway.IsEviction);
    }

    [Theory, EveryBackend]
    public async Task A_vm_moves_only_to_its_cpu_vendor_and_to_a_node_that_accepts_its_host_model(Backend backend)
    {
        var source = WithCpu(Node("roomy", cpu: 4), "Intel", accepts: "Icelake")
            .Labelled("host-model-cpu.node.kubevirt.io/Icelake", "true");
        await Running(backend, source, Service("db", "silver", Selecting("db", 1)));
        var kubeVirt = await InstallAsync(Cluster);
        Cluster.Apply(Machine("db", cpu: 1));
        await UntilReady("db", 1);

        Cluster.Apply(WithCpu(Node("other-vendor", cpu: 2), "AMD", accepts: "Icelake"));
        Cluster.Apply(WithCpu(Node("older", cpu: 2), "Intel", accepts: "Haswell"));
        await AssertNothingYieldsTo(Service("large", "gold", replicas: 1, cpu: 4));
        Assert.Empty(Cluster.List(Migration));

        Cluster.Apply(WithCpu(Node("alike", cpu: 2), "Intel", accepts: "Icelake"));
        kubeVirt.End(await kubeVirt.UntilMigratingAsync(), succeeded: true);
        await UntilPlaced("large", "db");
        Assert.Equal(["alike"], Cluster.NodesOf("db"));
    }

    [Theory, EveryBackend]
    public async Task Only_a_vm_whose_run_strategy_is_Always_is_shut_down_for_another_set(Backend backend)
    {
        string[] strategies = ["Always", "Manual", "Once", "RerunOnFailure"];
        await Running(backend, Nodes(strategies.Length, cpu: 4));
        await InstallAsync(Cluster);
        foreach (var strategy in strategies)
        {
            var name = strategy.ToLowerInvariant();
            var instance = Machine(name, cpu: 4, migratable: false).Set("spec.evictionStrategy", "None");
            Cluster.Apply(Service(name, "silver", Selecting(name, 1)), Manifest(VirtualMachine, name).Set("spec.runStrategy", strategy));
            Cluster.Apply(instance.OwnedBy(Cluster.Find(VirtualMachine, name)!));
            await UntilReady(name, 1);
        }

        await Place(Service("first", "platinum", replicas: 1, cpu: 4));

        await AssertNothingYieldsTo(Service("second", "platinum", replicas: 1, cpu: 4));
        Assert.Equal(["always"], Disrupted);
    }

    [Theory, EveryBackend]
    public async Task A_migration_gets_more_time_for_more_memory(Backend backend)
    {
        var policy = Brisk with { MigrationTimeout = TimeSpan.FromSeconds(1) };
        await Running(backend, policy, Node("roomy", cpu: 4), Service("db", "silver", Selecting("db", 1)));
        var kubeVirt = await InstallAsync(Cluster);
        Cluster.Apply(Machine("db", cpu: 1).Set("spec.domain.resources.requests.memory", "64Gi"));
        await UntilReady("db", 1);
        Cluster.Apply(Node("spare", cpu: 2), Service("large", "gold", replicas: 1, cpu: 4));
        var migration = await kubeVirt.UntilMigratingAsync();

        await Probe.UntilSettledBeside(plans: 1, after: 2 * policy.MigrationTimeout);
        kubeVirt.End(migration, succeeded: true);

        await UntilPlaced("large", "db");
        Assert.DoesNotContain(Plans, plan => plan.Text("status.phase") == "Failed");
    }

    private static JsonObject WithCpu(JsonObject node, string vendor, string accepts) =>
        node.Labelled($"cpu-vendor.node.kubevirt.io/{vendor}", "true").Labelled($"cpu-model-migration.node.kubevirt.io/{accepts}", "true");

    /// <summary>KubeVirt arrives after the operator has started. Its VM runs on the only node that could hold the service "large".</summary>
    private async Task<StandInKubeVirt> VmInTheWay(Backend backend, bool migratable)
    {
        await Running(backend, Node("roomy", cpu: 4), Service("db", "silver", Selecting("db", 1)));
        var kubeVirt = await InstallAsync(Cluster);
        Cluster.Apply(Machine("db", cpu: 1, migratable));
        await UntilReady("db", 1);
        Cluster.Apply(Node("spare", cpu: 2), Service("large", "gold", replicas: 1, cpu: 4));
        return kubeVirt;
    }
}
