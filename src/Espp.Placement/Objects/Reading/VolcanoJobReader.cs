namespace Espp.Placement.Objects.Reading;

/// <summary>A Volcano Job always has a PodGroup, which does not say whose scheduler it wants or which tasks are late.</summary>
internal static class VolcanoJobReader
{
    public const string TaskLabel = "volcano.sh/task-spec";

    /// <summary>The scheduler name that Volcano's users give, and its webhook's default.</summary>
    public const string Scheduler = "volcano";

    public static WorkloadReference? MemberOf(PodMarks pod) =>
        pod.Controller is { Kind: nameof(Job), IsBatch: false }
            ? new(typeof(VolcanoJob), pod.Controller.Name, pod.Labels[TaskLabel] ?? Role.Default)
            : null;

    public static VolcanoJob Read(Field json)
    {
        var spec = json["spec"];
        var roles = spec["tasks"].Items.Select((task, index) => RoleOf(task, index, json)).AsRoles();
        var minMembers = spec["minAvailable"].AsPodCount() ?? 0;

        // Volcano ignores the tasks' minimums if they add up to more than the Job's.
        var countsByTask = minMembers == 0 || roles.Sum(role => (long)role.Minimum) <= minMembers;
        var policies = spec["tasks"].Items.Prepend(spec).SelectMany(part => part["policies"].Items);
        return new()
        {
            Key = json.NamespacedKey(),
            Roles = countsByTask ? roles : OnlyLateMinimums(roles, minMembers),
            MinMembers = minMembers,
            IsIdle = json["status"]["state"]["phase"].Text is "Completed" or "Failed" or "Aborted" or "Terminated",
            Fragility = policies.Any(ActsOnEviction) ? "it has a policy for PodEvicted" : null,
        };
    }

    /// <summary>Any of the early pods may make up the Job's minimum, and late ones count only for what those cannot.</summary>
    private static ValueList<Role> OnlyLateMinimums(ValueList<Role> roles, int minMembers)
    {
        List<Role> result = [];
        var lacking = minMembers - roles.Sum(role => (long)role.Early);
        foreach (var role in roles)
        {
            var minimum = (int)Math.Clamp(lacking, 0, role.Count - role.Early);
            result.Add(role with { Minimum = minimum });
            lacking -= minimum;
        }

        return [.. result];
    }

    private static Role RoleOf(Field task, int index, Field json)
    {
        var count = task["replicas"].AsPodCount() ?? 0;
        var template = task["template"].AsTemplate(json);
        var scheduler = task["template"]["spec"]["schedulerName"].WordOrNull ?? json["spec"]["schedulerName"].WordOrNull ?? Scheduler;
        return new(task["name"].WordOrNull ?? $"default{index}", count)
        {
            Minimum = Math.Min(count, task["minAvailable"].AsPodCount() ?? count),
            Template = template is null ? null : template with { SchedulerName = scheduler },
            Early = task["dependsOn"]["name"].Items.Any() ? 0 : count,
        };
    }

    private static bool ActsOnEviction(Field policy) =>
        policy["events"].Words.Append(policy["event"].Word).Any(name => name is "PodEvicted" or "*");
}
