namespace Espp.Placement.Objects;

internal enum GroupApi
{
    Kubernetes,
    SchedulerPlugins,
    Volcano,
}

/// <summary>The PodGroup that a pod joins, in its own namespace.</summary>
internal sealed record GroupReference(GroupApi Api, string Name);

/// <summary>Each API has a type of its own, since their names may collide.</summary>
internal abstract record PodGroup : ClusterObject
{
    public int MinMembers { get; init; } = 1;

    /// <summary>From the annotation espp.dev/service-class.</summary>
    public string? ClassName { get; init; }
}

internal sealed record KubernetesPodGroup : PodGroup;

internal sealed record SchedulerPluginsPodGroup : PodGroup;

internal sealed record VolcanoPodGroup : PodGroup;
