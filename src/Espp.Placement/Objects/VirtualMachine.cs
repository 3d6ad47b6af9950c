namespace Espp.Placement.Objects;

/// <summary>A KubeVirt VirtualMachineInstance.</summary>
internal sealed record VirtualMachine : ClusterObject
{
    /// <summary>LiveMigratable is true and no migration is under way.</summary>
    public bool Migratable { get; init; }

    /// <summary>Under its eviction strategy, evicting the launcher stops the VM, and a VirtualMachine owner starts it again.</summary>
    public bool Evictable { get; init; }

    public string? NodeName { get; init; }
}

internal enum MigrationPhase
{
    Running,
    Succeeded,
    Failed,
}

/// <summary>A KubeVirt VirtualMachineInstanceMigration.</summary>
internal sealed record VirtualMachineMigration : ClusterObject
{
    public MigrationPhase Phase { get; init; }
}
