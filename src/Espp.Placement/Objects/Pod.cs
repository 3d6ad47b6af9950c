namespace Espp.Placement.Objects;

internal enum PodPhase
{
    Pending,
    Running,
    Succeeded,
    Failed,
}

/// <param name="IsBatch">For the kind Job: it is Kubernetes' own, and not Volcano's.</param>
internal sealed record Owner(string Kind, string Name, string Uid, bool IsBatch = true);

/// <summary>A PodScheduled=False condition.</summary>
internal sealed record Unscheduled(string Reason, string Message);

internal sealed record Pod : ClusterObject
{
    public Labels Labels { get; init; } = Labels.None;

    /// <summary>Only those under espp.dev/.</summary>
    public Labels Annotations { get; init; } = Labels.None;

    /// <summary>What its annotations, ours or Kueue's, ask for its component.</summary>
    public Collocation? Collocation { get; init; }

    public Owner? Controller { get; init; }

    public string SchedulerName { get; init; } = "";

    /// <summary>Its scheduler name is one that --scheduler-name makes ours.</summary>
    public bool HasAliasOfOurs { get; init; }

    /// <summary>As kube-scheduler counts them, with one "pods" slot.</summary>
    public Resources Requests { get; init; } = Resources.None;

    /// <summary>What counts against queues and caps.</summary>
    public Resources Usage => Devices?.Usage ?? Requests;

    /// <summary>Null unless it needs devices through claims. The cluster index looks them up.</summary>
    public PodDevices? Devices { get; init; }

    /// <summary>By entry of its resourceClaims: the claim made from the template, or "" where none is needed.</summary>
    public Labels GeneratedClaims { get; init; } = Labels.None;

    /// <summary>The claim that its status names for its extended resources.</summary>
    public string? ExtendedClaim { get; init; }

    public PodConstraints Constraints { get; init; } = PodConstraints.None;

    public string? NodeName { get; init; }

    /// <summary>For a pending pod: the node on which its scheduler has preempted for it.</summary>
    public string? NominatedNode { get; init; }

    public PodPhase Phase { get; init; }

    public bool Ready { get; init; }

    public Unscheduled? Unscheduled { get; init; }

    public DateTimeOffset CreatedAt { get; init; }

    /// <summary>When PodScheduled became true, or else <see cref="CreatedAt"/>.</summary>
    public DateTimeOffset BoundAt { get; init; }

    /// <summary>The deletion timestamp: when a terminating pod is due to be gone.</summary>
    public DateTimeOffset? DeletedAt { get; init; }

    public TimeSpan GracePeriod { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>It carries our do-not-evict annotation, or that of the Cluster Autoscaler, Karpenter or the descheduler.</summary>
    public bool DoNotEvict { get; init; }

    /// <summary>Karpenter's do-not-disrupt, where it gives a duration from the pod's start.</summary>
    public TimeSpan DoNotEvictFor { get; init; }

    /// <summary>An annotation says that its local data may be lost.</summary>
    public bool SafeToEvict { get; init; }

    public string? PriorityClassName { get; init; }

    /// <summary>Null until an API server has filled that in from its PriorityClass.</summary>
    public int? Priority { get; init; }

    /// <summary>It has one of the two system priorities.</summary>
    public bool IsCritical { get; init; }

    /// <summary>Its preemptionPolicy is Never. Null until an API server has filled that in from its PriorityClass.</summary>
    public bool? NeverPreempts { get; init; }

    /// <summary>Its restartPolicy is Never or OnFailure, so it is meant to end.</summary>
    public bool RunsOnce { get; init; }

    /// <summary>It was evicted, preempted or deleted, so its exit code does not say that its work is done.</summary>
    public bool WasInterrupted { get; init; }

    /// <summary>It has the Job controller's finalizer, so its Job has not counted its end yet.</summary>
    public bool IsUncounted { get; init; }

    /// <summary>In a Job with backoffLimitPerIndex: how often its index has failed.</summary>
    public int IndexFailures { get; init; }

    public GroupReference? Group { get; init; }

    public WorkloadReference? Workload { get; init; }

    /// <summary>It only stands for the room of a pod that comes later, and is never bound.</summary>
    public bool IsPlaceholder => PlaceholderFor is not null;

    /// <summary>The key of a placeholder's set.</summary>
    public string? PlaceholderFor { get; init; }

    /// <summary>For a KubeVirt launcher, the name of its VirtualMachineInstance.</summary>
    public string? VirtualMachine { get; init; }

    /// <summary>For a launcher made by a live migration, that migration's UID.</summary>
    public string? MigrationUid { get; init; }

    /// <summary>It names us as its scheduler, so we bind it ourselves.</summary>
    public bool IsOurs => SchedulerName == Names.Scheduler || HasAliasOfOurs;

    public bool IsFinished => Phase is PodPhase.Succeeded or PodPhase.Failed;

    /// <summary>It has done its work. The pods of some controllers, and a VM's launchers, also end as Succeeded, but are then replaced.</summary>
    public bool HasCompleted =>
        this is { Phase: PodPhase.Succeeded, WasInterrupted: false, VirtualMachine: null }
        && Controller?.Kind is not (nameof(ReplicaSet) or nameof(StatefulSet));

    public bool IsTerminating => DeletedAt is not null;

    public bool HoldsRoom => NodeName is not null && !IsFinished;

    /// <summary>A DaemonSet's pod or a static one, which comes and goes with its node.</summary>
    public bool BelongsToNode => Controller?.Kind is "DaemonSet" or "Node";

    /// <summary>An ElasticService made it from a template.</summary>
    public bool IsOwnedByService => Controller?.Kind == Names.ServiceKind;

    /// <summary>The name that users know its controller by: for a ReplicaSet, that of its Deployment.</summary>
    public string WorkloadName =>
        Controller is { Kind: "ReplicaSet", Name: var name }
        && Labels["pod-template-hash"] is { } hash
        && name.EndsWith($"-{hash}", StringComparison.Ordinal)
            ? name[..^(hash.Length + 1)]
            : Controller?.Name ?? Name;

    public ObjectKey? JobKey => Controller is { Kind: nameof(Job), IsBatch: true } job ? new(Namespace, job.Name) : null;

    public string? Revision => Labels[Names.TemplateHashLabel] ?? Labels["pod-template-hash"] ?? Labels["controller-revision-hash"];

    /// <summary>Whether one of the two is there to replace the other: another revision of one workload, or one VM's other launcher.</summary>
    public bool Succeeds(Pod other) =>
        VirtualMachine is not null
            ? MigrationUid is not null && VirtualMachine == other.VirtualMachine
            : Revision != other.Revision
                && (Controller?.Kind, WorkloadName) == (other.Controller?.Kind, other.WorkloadName)
                && Labels[Names.ComponentLabel] == other.Labels[Names.ComponentLabel];

    /// <summary>The pod as it was read.</summary>
    public Pod WithoutDevices() => Devices is null ? this : this with { Requests = Devices.OwnRequests, Devices = null };

    /// <summary>For simulations: the pod once it is bound and ready.</summary>
    public Pod RunningOn(string node, DateTimeOffset since) =>
        this with
        {
            NodeName = node,
            Phase = PodPhase.Running,
            Ready = true,
            BoundAt = since,
        };

    /// <summary>For simulations: the pending pod that its controller makes in its place.</summary>
    public Pod Recreated(DateTimeOffset now) => this with { NodeName = null, Phase = PodPhase.Pending, Ready = false, CreatedAt = now };
}
