namespace Espp.Placement.Objects.Reading;

internal static class KubeVirtReader
{
    public static VirtualMachine Machine(Field json) =>
        new()
        {
            Key = json.NamespacedKey(),
            Uid = json.Uid(),
            RunStrategy = json["spec"]["runStrategy"].WordOrNull ?? (json["spec"]["running"].IsTrue ? "Always" : "Halted"),
        };

    public static VirtualMachineInstance Instance(Field json)
    {
        var (spec, migration) = (json["spec"], json["status"]["migrationState"]);
        var canMigrate = json.Condition("LiveMigratable")["status"].Text == "True";
        return new()
        {
            Key = json.NamespacedKey(),
            Uid = json.Uid(),
            NodeName = json["status"]["nodeName"].WordOrNull,
            Migratable = canMigrate && (!migration.Exists || migration["completed"].IsTrue || migration["failed"].IsTrue),
            StopsOnEviction = spec["evictionStrategy"].Text switch
            {
                null or "None" => true,
                "LiveMigrateIfPossible" => !canMigrate,
                _ => false,
            },
            Controller = json.Controller(),
            NodeSelector = spec["nodeSelector"].AsLabels(),
            UsesHostModel = spec["domain"]["cpu"]["model"].WordOrNull is null or "host-model",
        };
    }

    public static VirtualMachineMigration Migration(Field json)
    {
        var transitions = json["status"]["phaseTransitionTimestamps"]
            .Items.Select(entry => (Phase: PhaseOf(entry), At: entry["phaseTransitionTimestamp"].Time))
            .ToList();
        return new()
        {
            Key = json.NamespacedKey(),
            Uid = json.Uid(),
            Phase = PhaseOf(json["status"]),
            StartedAt = transitions.Where(entry => entry.Phase != MigrationPhase.Queued).Min(entry => entry.At),
            EndedAt = transitions.Where(entry => entry.Phase is MigrationPhase.Succeeded or MigrationPhase.Failed).Max(entry => entry.At),
        };
    }

    private static MigrationPhase PhaseOf(Field holder) =>
        holder["phase"].Text switch
        {
            null or "" or "Pending" => MigrationPhase.Queued,
            "Succeeded" => MigrationPhase.Succeeded,
            "Failed" => MigrationPhase.Failed,
            _ => MigrationPhase.Running,
        };
}
