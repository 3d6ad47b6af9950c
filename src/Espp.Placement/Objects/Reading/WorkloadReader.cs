namespace Espp.Placement.Objects.Reading;

/// <summary>Readers of the small kinds that surround pods.</summary>
internal static class WorkloadReader
{
    public static ClusterNamespace Namespace(Field json)
    {
        var key = json.ClusterKey();

        return new()
        {
            Key = key,
            Uid = json.Uid(),
            Labels = json["metadata"]["labels"].AsLabels().With(ClusterNamespace.NameLabel, key.Name),
        };
    }

    public static DisruptionBudget Budget(Field json)
    {
        var (spec, status) = (json["spec"], json["status"]);
        var isStale = (status["observedGeneration"].Integer ?? 0) < json["metadata"]["generation"].Integer;
        return new()
        {
            Key = json.NamespacedKey(),
            Uid = json.Uid(),
            Selector = spec["selector"].AsSelector(),
            DisruptionsAllowed = isStale ? 0 : status["disruptionsAllowed"].Count ?? 0,
            UnreadyPodsGoFree =
                spec["unhealthyPodEvictionPolicy"].Text == "AlwaysAllow"
                || (status["desiredHealthy"].Count is > 0 and var desired && status["currentHealthy"].Count >= desired),
        };
    }

    public static KubernetesPodGroup KubernetesGroup(Field json) =>
        Group(new KubernetesPodGroup { Key = json.NamespacedKey() }, json, json["spec"]["schedulingPolicy"]["gang"]["minCount"]);

    public static SchedulerPluginsPodGroup SchedulerPluginsGroup(Field json) =>
        Group(new SchedulerPluginsPodGroup { Key = json.NamespacedKey() }, json, json["spec"]["minMember"]);

    public static VolcanoPodGroup VolcanoGroup(Field json) =>
        Group(new VolcanoPodGroup { Key = json.NamespacedKey() }, json, json["spec"]["minMember"]);

    public static VirtualMachine VirtualMachine(Field json)
    {
        var migration = json["status"]["migrationState"];
        var canMigrate = json.Condition("LiveMigratable")["status"].Text == "True";
        var stopsOnEviction = json["spec"]["evictionStrategy"].Text switch
        {
            null or "None" => true,
            "LiveMigrateIfPossible" => !canMigrate,
            _ => false,
        };
        return new()
        {
            Key = json.NamespacedKey(),
            Uid = json.Uid(),
            NodeName = json["status"]["nodeName"].WordOrNull,
            Migratable = canMigrate && (!migration.Exists || migration["completed"].IsTrue || migration["failed"].IsTrue),
            Evictable = stopsOnEviction && json.Controller() is not null,
        };
    }

    public static VirtualMachineMigration Migration(Field json) =>
        new()
        {
            Key = json.NamespacedKey(),
            Uid = json.Uid(),
            Phase = json["status"]["phase"].Text switch
            {
                "Succeeded" => MigrationPhase.Succeeded,
                "Failed" => MigrationPhase.Failed,
                _ => MigrationPhase.Running,
            },
        };

    private static T Group<T>(T group, Field json, Field size)
        where T : PodGroup =>
        group with
        {
            Uid = json.Uid(),
            MinMembers = Math.Max(1, size.Count ?? 1),
            ClassName = json.Annotation(Names.ClassAnnotation).WordOrNull,
        };
}
