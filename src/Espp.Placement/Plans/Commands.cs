using Espp.Placement.Api;
using Espp.Placement.Devices;
using Espp.Placement.Filters;
using Espp.Placement.Objects;

namespace Espp.Placement.Plans;

/// <summary>A write for the actuator. Success shows in a later snapshot; a failure is reported by the action's tag.</summary>
internal abstract record ActuatorCommand;

internal sealed record Binding(string Tag, Pod Pod, string Node, Labels Annotations);

/// <summary>Binds one set's pods, or wakes them where kube-scheduler binds them through the extender.</summary>
internal sealed record BindSet(SetKey Set, IReadOnlyList<Binding> Bindings, IReadOnlyList<ClaimStep> Claims) : ActuatorCommand
{
    public IReadOnlyList<ClaimGrant> Grants { get; init; } = [];

    /// <summary>Has the DeviceClasses' configuration, which an allocation repeats.</summary>
    public DeviceCatalog Devices { get; init; } = DeviceCatalog.Empty;
}

/// <summary>What must be written to a resource claim before its pods are bound.</summary>
/// <param name="Claim">With the allocation that it has, or is to get.</param>
/// <param name="Stored">As it was last seen; null for extended resources' claim that is yet to be made.</param>
internal sealed record ClaimGrant(PodClaim Claim, ResourceClaim? Stored, IReadOnlyList<Pod> Pods, bool IsNew)
{
    /// <summary>The claim once it is written.</summary>
    public ResourceClaim Outcome()
    {
        var before = Stored ?? new() { Key = Claim.Key, OwnerUid = Pods[0].Uid };
        var consumers = Pods.Select(pod => new ClaimConsumer(Resources.Pods, pod.Name, pod.Uid));
        return before with { Allocation = Claim.Allocation, ReservedFor = [.. before.ReservedFor.Union(consumers)] };
    }
}

internal enum StopMethod
{
    EvictionApi,

    /// <summary>For a pod of ours whose disruption budget allows it, but is miscounted by Kubernetes.</summary>
    Delete,

    /// <summary>For a Job that would fail if its pods were evicted. Its controller deletes them, and counts no failure.</summary>
    SuspendJob,
}

/// <param name="Service">The service that is told of it.</param>
internal sealed record Eviction(string Tag, Pod Pod, ElasticService? Service, string Reason, StopMethod Method);

/// <summary>Evicts all of the pods, or none if a dry run shows that one would be refused.</summary>
internal sealed record EvictAll(IReadOnlyList<Eviction> Evictions) : ActuatorCommand;

internal sealed record StartMigration(string Tag, Pod Launcher, Node Target) : ActuatorCommand;

internal sealed record CancelMigration(ObjectKey Migration) : ActuatorCommand;
