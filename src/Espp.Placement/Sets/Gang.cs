using Espp.Placement.Objects;

namespace Espp.Placement.Sets;

/// <summary>What a PodGroup or a workload asks for its pods, in the same terms for every kind.</summary>
internal sealed record Gang
{
    public IReadOnlyList<Role> Roles { get; init; } = [];

    /// <summary>Names a pod's role, which need not be among <see cref="Roles"/>.</summary>
    public Func<Pod, string?> RoleOf { get; init; } = _ => null;

    /// <inheritdoc cref="OperatorWorkload.MinMembers"/>
    public int MinMembers { get; init; }

    /// <inheritdoc cref="PodGroup.MinResources"/>
    public Resources MinResources { get; init; } = Resources.None;

    /// <summary>A Deployment or StatefulSet, whose pods beyond its count are a rollout's.</summary>
    public WorkloadOwner? RollingOwner { get; init; }

    /// <summary>The operator's object, if the pods have one and it is known.</summary>
    public OperatorWorkload? Workload { get; init; }

    public PodGroup? Group { get; init; }

    public string? ClassName { get; init; }

    public string? QueueName { get; init; }

    public Collocation Collocation { get; init; } = Collocation.None;

    /// <summary>Since when it may be waiting for a service that was applied with it, or for its unknown owner's other pods.</summary>
    public DateTimeOffset? NewSince { get; init; }

    public Hold? Hold { get; init; }

    /// <summary>Its pods work in step, so the loss of one restarts the others.</summary>
    public bool ForbidsMoves => Workload is not null || Group is { IsIndivisible: true };
}
