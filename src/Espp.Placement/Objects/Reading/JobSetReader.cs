namespace Espp.Placement.Objects.Reading;

internal static class JobSetReader
{
    private const string ExclusiveTopology = "alpha.jobset.sigs.k8s.io/exclusive-topology";

    public static WorkloadReference? MemberOf(PodMarks pod) =>
        pod.Controller.Kind == nameof(Job) && pod.Labels["jobset.sigs.k8s.io/jobset-name"] is { } name
            ? new(typeof(JobSet), name, pod.Labels["jobset.sigs.k8s.io/replicatedjob-name"] ?? Role.Default)
            : null;

    public static JobSet Read(Field json)
    {
        List<Role> roles = [];
        foreach (var replicated in json["spec"]["replicatedJobs"].Items)
        {
            roles.Add(RoleOf(replicated, json, roles));
        }

        return new()
        {
            Key = json.NamespacedKey(),
            Roles = roles.AsRoles(),
            IsIdle = json["spec"]["suspend"].IsTrue || json.HasCondition("Completed") || json.HasCondition("Failed"),
        };
    }

    private static Role RoleOf(Field replicated, Field json, List<Role> earlier)
    {
        var (name, job) = (replicated["name"].Word, replicated["template"]["spec"]);
        var status = json["status"]["replicatedJobsStatus"].Items.FirstOrDefault(entry => entry["name"].Text == name);
        var jobs = Math.Max(0, (replicated["replicas"].AsPodCount() ?? 1) - (status["succeeded"].Count ?? 0));
        var count = jobs.Times(Math.Min(job["parallelism"].AsPodCount() ?? 1, job["completions"].AsPodCount() ?? int.MaxValue));
        var dependencies = replicated["dependsOn"].Items.ToList();
        var isInOrder = json["spec"]["startupPolicy"]["startupPolicyOrder"].Text == "InOrder";
        var startsLater = dependencies.Count > 0 || (isInOrder && earlier.Count > 0);

        // Under exclusive placement, a Job's other pods are refused until its first is bound.
        var isExclusive = json.Annotation(ExclusiveTopology).Exists || replicated["template"].Annotation(ExclusiveTopology).Exists;
        return new(name, count)
        {
            Template = job["template"].AsTemplate(json),
            Early =
                startsLater ? 0
                : isExclusive ? Math.Min(jobs, count)
                : count,
            ComesGradually = isExclusive,
            Follows = [.. dependencies.SelectMany(dependency => CompletedBefore(dependency, earlier)).Distinct()],
        };
    }

    private static IEnumerable<string> CompletedBefore(Field dependency, List<Role> earlier)
    {
        var name = dependency["name"].Word;
        var inherited = earlier.Find(role => role.Name == name)?.Follows ?? [];
        return dependency["status"].OneOf("Ready", "Complete") == "Complete" ? inherited.Append(name) : inherited;
    }
}
