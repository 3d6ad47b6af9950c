namespace Espp.Placement.Objects.Reading;

internal static class PodReader
{
    private const int LowestSystemPriority = 2_000_000_000;

    public static Pod Read(Field json) => Read(json, json.NamespacedKey());

    /// <summary>Reads a template as the pod that it would make.</summary>
    public static Pod Read(Field json, ObjectKey key)
    {
        var (metadata, spec) = (json["metadata"], json["spec"]);
        var labels = metadata["labels"].AsLabels();
        var controller = json.Controller();
        var createdAt = metadata["creationTimestamp"].Time ?? default;
        var scheduled = json.Condition("PodScheduled");
        var (annotations, nodeName) = (metadata["annotations"], spec["nodeName"].WordOrNull);
        var priorityClass = spec["priorityClassName"].WordOrNull;
        var priority = spec["priority"].AsPriority() ?? SystemPriority(priorityClass);
        var requests = RequestsReader.Read(json);
        var isLauncher = labels["kubevirt.io"] == "virt-launcher";
        return new()
        {
            Key = key,
            Uid = json.Uid(),
            Labels = labels,
            Annotations = annotations.AsLabels(Names.Prefix),
            Collocation = CollocationOf(annotations),
            Controller = controller,
            SchedulerName = spec["schedulerName"].WordOrNull ?? "default-scheduler",
            Requests = requests,
            GeneratedClaims = DeviceReader.GeneratedClaims(json["status"]),
            ExtendedClaim = json["status"]["extendedResourceClaimStatus"]["resourceClaimName"].Text,
            Constraints = ConstraintsReader.Read(
                spec,
                key,
                labels,
                EvictionAnnotations.ExpendableVolumes(annotations),
                isDaemon: controller?.Kind == "DaemonSet",
                hasExtendedResources: requests.Keys.Any(Resources.IsExtended)
            ),
            NodeName = nodeName,
            NominatedNode = nodeName is null ? json["status"]["nominatedNodeName"].WordOrNull : null,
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
            DoNotEvict = EvictionAnnotations.DoNotEvict(annotations),
            DoNotEvictFor = EvictionAnnotations.DoNotEvictFor(annotations) ?? default,
            SafeToEvict = EvictionAnnotations.SafeToEvict(annotations),
            PriorityClassName = priorityClass,
            Priority = priority,
            IsCritical = priority >= LowestSystemPriority,
            NeverPreempts = spec["preemptionPolicy"].OneOf("Never", "PreemptLowerPriority") is { } policy ? policy == "Never" : null,
            RunsOnce = spec["restartPolicy"].OneOf("Always", "OnFailure", "Never") is "OnFailure" or "Never",
            WasInterrupted = json.IsDeleting() || json.Condition("DisruptionTarget")["status"].Text == "True",
            IsUncounted = metadata["finalizers"].Items.Any(finalizer => finalizer.Text == "batch.kubernetes.io/job-tracking"),
            IndexFailures = int.TryParse(annotations["batch.kubernetes.io/job-index-failure-count"].Text, out var failures) ? failures : 0,
            Group = Group(json, labels),
            Workload = controller is null ? null : WorkloadKinds.ReferenceOf(new(controller, labels, annotations)),
            VirtualMachine =
                !isLauncher ? null
                : controller is { Kind: "VirtualMachineInstance" } ? controller.Name
                : json.Annotation("kubevirt.io/domain").Text,
            MigrationUid = isLauncher ? labels["kubevirt.io/migrationJobUID"] : null,
        };
    }

    /// <summary>These two classes are built in, so files need not hold them.</summary>
    private static int? SystemPriority(string? priorityClass) =>
        priorityClass switch
        {
            "system-cluster-critical" => LowestSystemPriority,
            "system-node-critical" => LowestSystemPriority + 1000,
            _ => null,
        };

    private static Collocation? CollocationOf(Field annotations)
    {
        const string Kueue = "kueue.x-k8s.io/podset-";
        const string Slices = $"{Kueue}slice-required-topology";
        var required = annotations[Names.RequiredTopologyAnnotation].Text ?? annotations[$"{Kueue}required-topology"].Text;
        var preferred = annotations[Names.PreferredTopologyAnnotation].Text ?? annotations[$"{Kueue}preferred-topology"].Text;
        return (required ?? preferred ?? annotations[Slices].Text) is null
            ? null
            : Pool.Share(
                Collocation.Of(required, preferred) with
                {
                    Group = annotations[$"{Kueue}group-name"].WordOrNull,
                    UnsupportedAnnotation = annotations[Slices].Exists ? Slices : null,
                }
            );
    }

    private static PodPhase Phase(string? phase) =>
        phase switch
        {
            "Running" or "Unknown" => PodPhase.Running,
            "Succeeded" => PodPhase.Succeeded,
            "Failed" => PodPhase.Failed,
            _ => PodPhase.Pending,
        };

    private static GroupReference? Group(Field json, Labels labels) =>
        Reference(GroupApi.Kubernetes, json["spec"]["schedulingGroup"]["podGroupName"].Text)
        ?? Reference(GroupApi.SchedulerPlugins, labels["scheduling.x-k8s.io/pod-group"])
        ?? Reference(
            GroupApi.Volcano,
            json.Annotation("scheduling.k8s.io/group-name").Text,
            json.Annotation(VolcanoJobReader.TaskLabel).WordOrNull ?? labels[VolcanoJobReader.TaskLabel]
        );

    private static GroupReference? Reference(GroupApi api, string? name, string? task = null) =>
        string.IsNullOrEmpty(name) ? null : Pool.Share(new GroupReference(api, name, task));
}
