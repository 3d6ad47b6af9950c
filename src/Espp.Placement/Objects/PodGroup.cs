namespace Espp.Placement.Objects;

internal enum GroupApi
{
    Kubernetes,
    SchedulerPlugins,
    Volcano,
}

/// <summary>The PodGroup that a pod joins, in its own namespace.</summary>
/// <param name="Task">Its task in a Volcano group.</param>
internal sealed record GroupReference(GroupApi Api, string Name, string? Task = null);

/// <summary>The part of a PodGroup's status that a scheduler keeps. Each API has only some of it.</summary>
internal sealed record GroupStatus
{
    public string? Phase { get; init; }

    public int Running { get; init; }

    public int Succeeded { get; init; }

    public int Failed { get; init; }

    /// <summary>What its condition says; null if it has none.</summary>
    public bool? IsScheduled { get; init; }

    public string Message { get; init; } = "";
}

/// <summary>Each API has a type of its own, since their names may collide.</summary>
internal abstract record PodGroup : ClusterObject
{
    public abstract GroupApi Api { get; }

    public int MinMembers { get; init; } = 1;

    /// <summary>The least number of pods of each task.</summary>
    public ValueList<Role> Tasks { get; init; } = [];

    /// <summary>What the group needs in all, with the pods that do not exist yet.</summary>
    public Resources MinResources { get; init; } = Resources.None;

    public string? PriorityClassName { get; init; }

    public int? Priority { get; init; }

    /// <summary>The topology key of which all its pods share one domain.</summary>
    public string? CollocateBy { get; init; }

    /// <summary>From its annotations.</summary>
    public Collocation Collocation { get; init; } = Collocation.None;

    /// <summary>None of its pods may be disrupted without the others.</summary>
    public bool IsIndivisible { get; init; }

    /// <summary>The path of a field that it sets and that we do not honour.</summary>
    public string? UnsupportedField { get; init; }

    public string? VolcanoQueue { get; init; }

    /// <summary>From the label espp.dev/queue.</summary>
    public string? QueueName { get; init; }

    public Owner? Controller { get; init; }

    /// <summary>It has an annotation under espp.dev/.</summary>
    public bool IsAnnotated { get; init; }

    public GroupStatus Status { get; init; } = new();

    /// <summary>From the annotation espp.dev/service-class.</summary>
    public string? ClassName { get; init; }
}

internal sealed record KubernetesPodGroup : PodGroup
{
    public override GroupApi Api => GroupApi.Kubernetes;
}

internal sealed record SchedulerPluginsPodGroup : PodGroup
{
    public override GroupApi Api => GroupApi.SchedulerPlugins;
}

internal sealed record VolcanoPodGroup : PodGroup
{
    public override GroupApi Api => GroupApi.Volcano;
}

internal sealed record VolcanoQueue : ClusterObject
{
    /// <summary>The path of a field that limits its groups, which we would overstep.</summary>
    public string? UnsupportedField { get; init; }
}
