namespace Espp.Placement.Objects.Reading;

internal static class KubeflowReader
{
    private const string Prefix = "training.kubeflow.org/";
    private const string Launcher = "launcher";
    private const string Worker = "worker";

    public static WorkloadReference? PyTorchMemberOf(PodMarks pod) =>
        pod.Controller.Kind == nameof(Objects.PyTorchJob)
            ? new(typeof(PyTorchJob), pod.Controller.Name, pod.Labels[$"{Prefix}replica-type"]?.ToLowerInvariant() ?? Role.Default)
            : null;

    /// <summary>The launcher belongs to a Job of its own.</summary>
    public static WorkloadReference? MpiMemberOf(PodMarks pod) =>
        pod.Controller.Kind switch
        {
            nameof(MPIJob) => new(typeof(MPIJob), pod.Controller.Name, pod.Labels[$"{Prefix}job-role"] ?? Worker),
            nameof(Job) when pod.Labels[$"{Prefix}job-role"] == Launcher && pod.Labels[$"{Prefix}job-name"] is { } name => new(
                typeof(MPIJob),
                name,
                Launcher
            ),
            _ => null,
        };

    public static PyTorchJob PyTorchJob(Field json) =>
        Training(new PyTorchJob { Key = json.NamespacedKey() }, json, Roles(json, "pytorchReplicaSpecs"));

    public static MPIJob MpiJob(Field json)
    {
        var isLauncherLate = json["spec"]["launcherCreationPolicy"].Text == "WaitForWorkersReady";
        var roles = Roles(json, "mpiReplicaSpecs").Select(role => isLauncherLate && role.Name == Launcher ? role with { Early = 0 } : role);
        return Training(new MPIJob { Key = json.NamespacedKey() }, json, roles);
    }

    public static TrainJob TrainJob(Field json) =>
        new()
        {
            Key = json.NamespacedKey(),
            IsIdle = json["spec"]["suspend"].IsTrue || json.HasCondition("Complete") || json.HasCondition("Failed"),
        };

    private static IEnumerable<Role> Roles(Field json, string field) =>
        json["spec"][field].Entries.Select(replicas =>
            new Role(replicas.Name.ToLowerInvariant(), replicas.Value["replicas"].AsPodCount() ?? 1)
            {
                Template = replicas.Value["template"].AsTemplate(json),
            }
        );

    /// <summary>With minAvailable, the master or the launcher is still needed, and workers make up the rest.</summary>
    private static T Training<T>(T job, Field json, IEnumerable<Role> roles)
        where T : OperatorWorkload
    {
        var policy = json["spec"]["runPolicy"];
        var all = roles.AsRoles();
        var others = all.Where(role => role.Name != Worker).Aggregate(0, (sum, role) => sum + role.Count);
        var workers = policy["schedulingPolicy"]["minAvailable"].AsPodCount() - others ?? int.MaxValue;
        return job with
        {
            Roles = [.. all.Select(role => role.Name == Worker ? role with { Minimum = Math.Clamp(workers, 0, role.Count) } : role)],
            IsIdle = policy["suspend"].IsTrue || json.HasCondition("Succeeded") || json.HasCondition("Failed"),
        };
    }
}
