using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Previews;
using Espp.Placement.Tests.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Sets;

public class VirtualMachineTests
{
    private const string Intel = "cpu-vendor.node.kubevirt.io/Intel";
    private const string Amd = "cpu-vendor.node.kubevirt.io/AMD";
    private const string Accepts = "cpu-model-migration.node.kubevirt.io/Skylake";
    private const string Feature = "cpu-feature.node.kubevirt.io/vmx";
    private const string Alike = $"{Intel} {Accepts} {Feature}";
    private const string Source = $"{Alike} host-model-cpu.node.kubevirt.io/Skylake host-model-required-features.node.kubevirt.io/vmx";

    private static readonly Pod Launcher = DeploymentPod("vm", 0, 2, "a") with
    {
        Controller = new("VirtualMachineInstance", "vm", "vm"),
        VirtualMachine = "vm",
        RunsOnce = true,
    };

    private static readonly VirtualMachineInstance Instance = new() { Key = Key("vm"), NodeName = "a", Migratable = true };

    private readonly World world = new World().Put(
        Labelled("a", 4, Source),
        SelectorService("vm", "silver", 1),
        Launcher,
        Instance,
        Service("new", "platinum", 1, 4)
    );

    [Theory]
    [InlineData(Alike, true, true)]
    [InlineData($"{Amd} {Accepts} {Feature}", true, false)]
    [InlineData($"{Intel} {Feature}", true, false)]
    [InlineData($"{Intel} {Accepts}", true, false)]
    [InlineData(Intel, false, true)]
    [InlineData(Amd, false, false)]
    public void A_target_must_match_the_sources_CPU(string labels, bool usesHostModel, bool moves)
    {
        world.Put(Labelled("b", 2, labels), Instance with { UsesHostModel = usesHostModel });

        Assert.Equal(moves, PlansAMigration());
    }

    [Theory]
    [InlineData(false, true)]
    [InlineData(true, false)]
    public void Only_the_instances_own_selector_pins_it(bool isPinned, bool moves)
    {
        var moved = Manifest.APod("any", spec: "nodeSelector: {kubernetes.io/hostname: a}").Constraints;
        world.Put(Labelled("b", 2, Alike), Launcher with { Constraints = moved });
        world.Put(Instance with { NodeSelector = isPinned ? moved.Nodes.Selector : Labels.None });

        Assert.Equal(moves, PlansAMigration());
    }

    [Theory]
    [InlineData("runStrategy: Always", true)]
    [InlineData("running: true", true)]
    [InlineData("runStrategy: Manual", false)]
    [InlineData("runStrategy: Once", false)]
    [InlineData("runStrategy: RerunOnFailure", false)]
    public void A_VM_is_evicted_only_if_it_is_sure_to_start_again(string spec, bool isEvicted)
    {
        var machine = Manifest.Read<VirtualMachine>($"{{metadata: {{name: vm}}, spec: {{{spec}}}}}");
        world.Put(machine, Instance with { StopsOnEviction = true, Controller = new("VirtualMachine", "vm", "vm") });
        var reason = ProtectedSet.ReasonFor(world.Set("vm"), world.Context);

        Assert.Equal(isEvicted, world.Settle().Evictions.Any());
        Assert.Equal(isEvicted ? null : "VM vm may stay off, as it has no VirtualMachine with runStrategy Always", reason);
    }

    [Theory]
    [InlineData(0, 0, 21, false)]
    [InlineData(64, 0, 179, true)]
    [InlineData(64, 0, 181, false)]
    [InlineData(0, 30, 49, true)]
    [InlineData(0, 30, 51, false)]
    public void A_migration_is_timed_from_its_own_start_and_by_its_size(int gibibytes, int startedAfter, int minutes, bool goesOn)
    {
        var migration = Migrating(gibibytes) with { Phase = MigrationPhase.Running, StartedAt = World.Start.AddMinutes(startedAfter) };

        Assert.Equal(goesOn, GoesOnAfter(minutes, migration));
    }

    [Theory]
    [InlineData("Running", null, true)]
    [InlineData("Succeeded", 50, true)]
    [InlineData("Succeeded", 30, false)]
    [InlineData("Queued", null, false)]
    public void A_queued_migration_waits_while_the_queue_moves(string otherPhase, int? otherEndedAfter, bool goesOn)
    {
        var migration = Migrating(0);
        var other = new VirtualMachineMigration
        {
            Key = Key("other"),
            Phase = Enum.Parse<MigrationPhase>(otherPhase),
            EndedAt = otherEndedAfter is { } after ? World.Start.AddMinutes(after) : null,
        };

        Assert.Equal(goesOn, GoesOnAfter(60, migration, other));
    }

    private static Node Labelled(string name, int cpu, string labels) =>
        Node(name, cpu) with
        {
            Labels = labels.Split(' ').Aggregate(Node(name, cpu).Labels, (all, label) => all.With(label, "true")),
            Allocatable = new([new(Resources.Cpu, cpu * 1000L), new(Resources.Memory, 1L << 50), new(Resources.Pods, 110)]),
        };

    private bool PlansAMigration()
    {
        world.Step();
        return world.Optimize().Plans.SelectMany(plan => plan.Actions).Any(action => action.Type == ActionType.Migrate);
    }

    /// <returns>The migration that the running plan has asked for, still queued.</returns>
    private VirtualMachineMigration Migrating(int gibibytes)
    {
        var requests = Manifest.Read<Pod>($"spec: {{containers: [{{resources: {{requests: {{cpu: 2, memory: {gibibytes}Gi}}}}}}]}}");
        world.Put(Labelled("b", 2, Alike), Launcher with { Requests = requests.Requests });
        Assert.True(PlansAMigration());

        var commands = world.Scheduler.Advance(world.Cluster, world.Now).Commands;
        return new() { Key = Key(commands.OfType<StartMigration>().Single().Tag) };
    }

    private bool GoesOnAfter(int minutes, params VirtualMachineMigration[] migrations)
    {
        world.Put(migrations).Step();
        world.Now += TimeSpan.FromMinutes(minutes);
        world.Step();
        return !world.Context.Plans.IsEmpty;
    }
}
