using Espp.Placement.Objects;

namespace Espp.Placement.Api;

internal enum SetKind
{
    ElasticService,
    Pod,
    PodGroup,
    SchedulerPluginsPodGroup,
    VolcanoPodGroup,
    Job,
    Deployment,
    StatefulSet,
    JobSet,
    TrainJob,
    LeaderWorkerSet,
    RayCluster,
    PyTorchJob,
    MPIJob,
    VolcanoJob,
}

/// <summary>Names an all-or-nothing set by the object that declares it.</summary>
internal readonly record struct SetKey(SetKind Kind, ObjectKey Object) : IComparable<SetKey>
{
    public static SetKey Service(ObjectKey key) => new(SetKind.ElasticService, key);

    public static SetKey Group(GroupApi api, ObjectKey key) =>
        new(
            api switch
            {
                GroupApi.SchedulerPlugins => SetKind.SchedulerPluginsPodGroup,
                GroupApi.Volcano => SetKind.VolcanoPodGroup,
                _ => SetKind.PodGroup,
            },
            key
        );

    /// <summary>The set of the PodGroup that the pod joins, if it joins one.</summary>
    public static SetKey? GroupOf(Pod pod) => pod.Group is { } group ? Group(group.Api, new(pod.Namespace, group.Name)) : null;

    public static SetKey? Parse(string text) =>
        text.Split('/') is [var kind, var ns, var name] && Enum.TryParse<SetKind>(kind, out var parsed)
            ? new SetKey(parsed, new(ns, name))
            : null;

    public int CompareTo(SetKey other) => Object.CompareTo(other.Object) is var order and not 0 ? order : Kind - other.Kind;

    public override string ToString() => $"{Kind}/{Object}";
}
