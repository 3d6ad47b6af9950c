namespace Espp.Placement.Objects.Reading;

internal static class PodReader
{
    public static Pod Read(Field json)
    {
        var (metadata, spec) = (json["metadata"], json["spec"]);
        var key = json.NamespacedKey();
        var labels = metadata["labels"].AsLabels();
        var controller = json.Controller();
        var createdAt = metadata["creationTimestamp"].Time ?? default;
        var scheduled = json.Condition("PodScheduled");
        var isLauncher = labels["kubevirt.io"] == "virt-launcher";
        return new()
        {
            Key = key,
            Uid = json.Uid(),
            Labels = labels,
            Annotations = metadata["annotations"].AsLabels(prefix: "espp.dev/"),
            Controller = controller,
            SchedulerName = spec["schedulerName"].WordOrNull ?? "default-scheduler",
            Requests = RequestsReader.Read(json),
            Constraints = ConstraintsReader.Read(spec, key, labels),
            NodeName = spec["nodeName"].WordOrNull,
            Phase = Phase(json["status"]["phase"].Text),
            Ready = json.Condition("Ready")["status"].Text == "True",
            Unscheduled =
                scheduled["status"].Text == "False"
                    ? Pool.Share(new Unscheduled(scheduled["reason"].Word, scheduled["message"].Text ?? ""))
                    : null,
            CreatedAt = createdAt,
            BoundAt = scheduled["status"].Text == "True" ? scheduled["lastTransitionTime"].Time ?? createdAt : createdAt,
            DeletedAt = metadata["deletionTimestamp"].Time,
            GracePeriod = TimeSpan.FromSeconds(spec["terminationGracePeriodSeconds"].Count ?? 30),
            DoNotEvict = DoNotEvict(metadata["annotations"]),
            Group = Group(json, labels),
            VirtualMachine =
                !isLauncher ? null
                : controller is { Kind: "VirtualMachineInstance" } ? controller.Name
                : json.Annotation("kubevirt.io/domain").Text,
            MigrationUid = isLauncher ? labels["kubevirt.io/migrationJobUID"] : null,
        };
    }

    private static PodPhase Phase(string? phase) =>
        phase switch
        {
            "Running" or "Unknown" => PodPhase.Running,
            "Succeeded" => PodPhase.Succeeded,
            "Failed" => PodPhase.Failed,
            _ => PodPhase.Pending,
        };

    private static bool DoNotEvict(Field annotations) =>
        annotations.Exists
        && (
            IsSet(annotations["espp.dev/do-not-evict"])
            || IsSet(annotations["karpenter.sh/do-not-disrupt"])
            || IsSet(annotations["karpenter.sh/do-not-evict"])
            || annotations["cluster-autoscaler.kubernetes.io/safe-to-evict"].Text == "false"
            || annotations["descheduler.alpha.kubernetes.io/prefer-no-eviction"].Exists
        );

    /// <summary>Whoever wrote "yes" or "True" meant to protect the pod.</summary>
    private static bool IsSet(Field annotation) => annotation.Text is { } text && !text.Equals("false", StringComparison.OrdinalIgnoreCase);

    private static GroupReference? Group(Field json, Labels labels) =>
        Reference(GroupApi.Kubernetes, json["spec"]["schedulingGroup"]["podGroupName"].Text)
        ?? Reference(GroupApi.SchedulerPlugins, labels["scheduling.x-k8s.io/pod-group"])
        ?? Reference(GroupApi.Volcano, json.Annotation("scheduling.k8s.io/group-name").Text);

    private static GroupReference? Reference(GroupApi api, string? name) =>
        string.IsNullOrEmpty(name) ? null : Pool.Share(new GroupReference(api, name));
}
