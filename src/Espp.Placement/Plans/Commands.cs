using Espp.Placement.Api;
using Espp.Placement.Filters;
using Espp.Placement.Objects;

namespace Espp.Placement.Plans;

/// <summary>A write for the actuator. Success shows in a later snapshot; a failure is reported by the action's tag.</summary>
internal abstract record ActuatorCommand;

internal sealed record Binding(string Tag, Pod Pod, string Node, Labels Annotations);

/// <summary>Binds one set's pods, or wakes them where kube-scheduler binds them through the extender.</summary>
internal sealed record BindSet(SetKey Set, IReadOnlyList<Binding> Bindings, IReadOnlyList<ClaimStep> Claims) : ActuatorCommand;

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
