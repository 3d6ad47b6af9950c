using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Devices;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Cluster;

/// <summary>The cluster at one moment. It shares all that did not change with the snapshot before it.</summary>
internal sealed record ClusterSnapshot
{
    public required ImmutableDictionary<Type, ImmutableDictionary<ObjectKey, ClusterObject>> Objects { private get; init; }

    /// <summary>By name. A load is the same instance for as long as its node and pods are unchanged.</summary>
    public required ImmutableSortedDictionary<string, NodeLoad> Nodes { get; init; }

    /// <summary>A set is the same instance for as long as its pods, its class and its own object are unchanged.</summary>
    public ImmutableDictionary<SetKey, PodSet> Sets { get; init; } = [];

    /// <summary>The sets that are not simply running as demanded. A cycle looks at no others.</summary>
    public ImmutableSortedDictionary<SetKey, PodSet> Unsettled { get; init; } = ImmutableSortedDictionary<SetKey, PodSet>.Empty;

    /// <summary>By pod: the sets that claim it. More than one is a conflict.</summary>
    public ImmutableDictionary<ObjectKey, ImmutableArray<SetKey>> SetsByPod { private get; init; } = [];

    public DeviceCatalog Devices { get; init; } = DeviceCatalog.Empty;

    public QueueState Queues { get; init; } = QueueState.None;

    public GroupMembers GroupMembers { get; init; } = GroupMembers.None;

    /// <summary>What the newest pods asked for, oldest first.</summary>
    public IReadOnlyCollection<PodRequest> RecentRequests { get; init; } = [];

    /// <summary>The pending pods that have a nominated node.</summary>
    public ImmutableDictionary<ObjectKey, Pod> Nominated { private get; init; } = [];

    /// <summary>The room that other schedulers have preempted for. If we took it, they would preempt again.</summary>
    public IEnumerable<PodPlacement> Nominations =>
        Nominated
            .Values.Where(pod => SetOf(pod.Key) is null)
            .OrderBy(pod => pod.Key)
            .Select(pod => new PodPlacement(pod, pod.NominatedNode!));

    /// <summary>Changes with anything that can change the best placement.</summary>
    public long Version { get; init; }

    /// <summary>Changes when a set that did not fit may fit now.</summary>
    public long RoomVersion { get; init; }

    public IEnumerable<ClusterObject> Everything => Objects.Values.SelectMany(kind => kind.Values);

    public ObjectFinder Finder => new((kind, key) => Objects.GetValueOrDefault(kind)?.GetValueOrDefault(key));

    public T? Find<T>(ObjectKey key)
        where T : ClusterObject => (T?)Objects.GetValueOrDefault(typeof(T))?.GetValueOrDefault(key);

    /// <summary>In no particular order.</summary>
    public IEnumerable<T> All<T>()
        where T : ClusterObject => Objects.GetValueOrDefault(typeof(T))?.Values.Cast<T>() ?? [];

    /// <summary>Files that are read in place of a cluster may hold no Namespace.</summary>
    public Labels LabelsOfNamespace(string name) =>
        Find<ClusterNamespace>(ObjectKey.ClusterScoped(name))?.Labels ?? Labels.None.With(ClusterNamespace.NameLabel, name);

    /// <summary>The component that a pod or a placeholder must stand together with, if there is one.</summary>
    public Subgroup? RequiredSubgroupOf(Pod pod)
    {
        var set = pod.PlaceholderFor is { } text && SetKey.Parse(text) is { } key ? Sets.GetValueOrDefault(key) : SetOf(pod.Key);
        return set?.SubgroupOf(pod) is { Collocation.RequiredKey: not null } subgroup ? subgroup : null;
    }

    /// <summary>The set that manages a pod, if any does.</summary>
    public PodSet? SetOf(ObjectKey pod) =>
        SetsByPod.TryGetValue(pod, out var sets) && Sets.GetValueOrDefault(sets[0]) is { IsForeign: false } set ? set : null;
}
