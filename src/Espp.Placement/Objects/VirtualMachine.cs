namespace Espp.Placement.Objects;

/// <summary>A KubeVirt VirtualMachine, which owns the instance of its name.</summary>
internal sealed record VirtualMachine : ClusterObject
{
    /// <summary>Only Always starts it again after every stop.</summary>
    public string RunStrategy { get; init; } = "";
}

/// <summary>A KubeVirt VirtualMachineInstance.</summary>
internal sealed record VirtualMachineInstance : ClusterObject
{
    /// <summary>LiveMigratable is true and no migration is under way.</summary>
    public bool Migratable { get; init; }

    /// <summary>Under its eviction strategy, evicting the launcher stops the VM.</summary>
    public bool StopsOnEviction { get; init; }

    public Owner? Controller { get; init; }

    public string? NodeName { get; init; }

    public Labels NodeSelector { get; init; } = Labels.None;

    /// <summary>Its CPU model is that of the node where it first ran, which is KubeVirt's default.</summary>
    public bool UsesHostModel { get; init; } = true;
}

internal enum MigrationPhase
{
    /// <summary>KubeVirt runs only a few migrations at once, and this one awaits its turn.</summary>
    Queued,

    Running,
    Succeeded,
    Failed,
}

/// <summary>A KubeVirt VirtualMachineInstanceMigration.</summary>
internal sealed record VirtualMachineMigration : ClusterObject
{
    public MigrationPhase Phase { get; init; }

    /// <summary>When it left the queue.</summary>
    public DateTimeOffset? StartedAt { get; init; }

    public DateTimeOffset? EndedAt { get; init; }
}
