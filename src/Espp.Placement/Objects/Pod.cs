namespace Espp.Placement.Objects;

internal enum PodPhase
{
    Pending,
    Running,
    Succeeded,
    Failed,
}

internal sealed record Owner(string Kind, string Name, string Uid);

/// <summary>A PodScheduled=False condition.</summary>
internal sealed record Unscheduled(string Reason, string Message);

internal sealed record Pod : ClusterObject
{
    public Labels Labels { get; init; } = Labels.None;

    /// <summary>Only those under espp.dev/.</summary>
    public Labels Annotations { get; init; } = Labels.None;

    public Owner? Controller { get; init; }

    public string SchedulerName { get; init; } = "";

    /// <summary>As kube-scheduler counts them, with one "pods" slot.</summary>
    public Resources Requests { get; init; } = Resources.None;

    public PodConstraints Constraints { get; init; } = PodConstraints.None;

    public string? NodeName { get; init; }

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

    public GroupReference? Group { get; init; }

    /// <summary>For a KubeVirt launcher, the name of its VirtualMachineInstance.</summary>
    public string? VirtualMachine { get; init; }

    /// <summary>For a launcher made by a live migration, that migration's UID.</summary>
    public string? MigrationUid { get; init; }

    public bool IsFinished => Phase is PodPhase.Succeeded or PodPhase.Failed;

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
