namespace Espp.Placement.Objects.Reading;

/// <summary>Readers of the three PodGroup APIs.</summary>
internal static class PodGroupReader
{
    public const string NativeCondition = "PodGroupScheduled";
    public const string VolcanoScheduled = "Scheduled";
    public const string VolcanoUnschedulable = "Unschedulable";

    private const string RequestsPrefix = "requests.";

    public static KubernetesPodGroup Kubernetes(Field json)
    {
        var spec = json["spec"];
        var keys = spec["schedulingConstraints"]["topology"].List(constraint => constraint["key"].Word);
        var condition = json.Condition(NativeCondition);
        return Common(new KubernetesPodGroup { Key = json.NamespacedKey() }, json, spec["schedulingPolicy"]["gang"]["minCount"]) with
        {
            Priority = spec["priority"].AsPriority(),
            CollocateBy = keys is [{ Length: > 0 } key] ? key : null,
            IsIndivisible = spec["disruptionMode"].Text == nameof(PodGroup),
            UnsupportedField =
                spec["resourceClaims"].Items.Any() ? "spec.resourceClaims"
                : keys.Count > 1 ? "spec.schedulingConstraints.topology[1]"
                : null,
            Status = new()
            {
                IsScheduled = condition.Exists ? json.HasCondition(NativeCondition) : null,
                Message = condition["message"].Text ?? "",
            },
        };
    }

    public static SchedulerPluginsPodGroup SchedulerPlugins(Field json) =>
        Common(new SchedulerPluginsPodGroup { Key = json.NamespacedKey() }, json, json["spec"]["minMember"]) with
        {
            Status = Counts(json["status"]),
        };

    public static VolcanoPodGroup Volcano(Field json)
    {
        var spec = json["spec"];
        var group = Common(new VolcanoPodGroup { Key = json.NamespacedKey() }, json, spec["minMember"]);
        ValueList<Role> tasks = [.. spec["minTaskMember"].Entries.Select(task => new Role(task.Name, task.Value.AsPodCount() ?? 0))];
        var condition = Array.Find([VolcanoUnschedulable, VolcanoScheduled], type => json.HasCondition(type));
        return group with
        {
            // Volcano ignores the tasks' minimums if they add up to more than the group's.
            Tasks = !spec["minMember"].Exists || tasks.Sum(task => (long)task.Minimum) <= group.MinMembers ? tasks : [],
            VolcanoQueue = spec["queue"].WordOrNull,
            UnsupportedField =
                spec["networkTopology"].Exists && spec["networkTopology"]["mode"].Text != "soft" ? "spec.networkTopology"
                : spec["subGroupPolicy"].Items.Any() ? "spec.subGroupPolicy"
                : null,
            Status = Counts(json["status"]) with
            {
                IsScheduled = condition is null ? null : condition == VolcanoScheduled,
                Message = condition is null ? "" : json.Condition(condition)["message"].Text ?? "",
            },
        };
    }

    public static VolcanoQueue Queue(Field json) =>
        new()
        {
            Key = json.ClusterKey(),
            UnsupportedField =
                json["spec"]["capability"].Entries.Any() ? "spec.capability"
                : json["spec"]["affinity"].Entries.Any() ? "spec.affinity"
                : null,
        };

    private static T Common<T>(T group, Field json, Field size)
        where T : PodGroup =>
        group with
        {
            Uid = json.Uid(),
            MinMembers = Math.Max(1, size.AsPodCount() ?? 1),
            MinResources = NodeResources(json["spec"]["minResources"]),
            PriorityClassName = json["spec"]["priorityClassName"].WordOrNull,
            ClassName = json.Annotation(Names.ClassAnnotation).WordOrNull,
            Collocation = Collocation.Of(json["metadata"]["annotations"].AsLabels(Names.Prefix)),
            IsAnnotated = json["metadata"]["annotations"].AsLabels(Names.Prefix).Count > 0,
            Controller = json.Controller(),
            QueueName = json.QueueName(),
        };

    private static GroupStatus Counts(Field status) =>
        new()
        {
            Phase = status["phase"].WordOrNull,
            Running = status["running"].Count ?? 0,
            Succeeded = status["succeeded"].Count ?? 0,
            Failed = status["failed"].Count ?? 0,
        };

    /// <summary>Volcano's controllers list a quota's names too, such as limits.cpu and count/pods.</summary>
    private static Resources NodeResources(Field amounts)
    {
        static bool IsOnNodes(string name) =>
            name is Resources.Cpu or Resources.Memory or "ephemeral-storage"
            || Resources.IsHugePages(name)
            || (
                Resources.IsExtended(name)
                && !name.StartsWith("count/", StringComparison.Ordinal)
                && !name.StartsWith("limits.", StringComparison.Ordinal)
            );

        return new(
            amounts
                .Entries.Select(entry =>
                    (
                        Name: entry.Name.StartsWith(RequestsPrefix, StringComparison.Ordinal)
                            ? entry.Name[RequestsPrefix.Length..]
                            : entry.Name,
                        entry.Value
                    )
                )
                .Where(entry => IsOnNodes(entry.Name))
                .DistinctBy(entry => entry.Name)
                .Select(entry => KeyValuePair.Create(entry.Name, Math.Max(0, entry.Value.AsAmount(entry.Name) ?? 0)))
        );
    }
}
