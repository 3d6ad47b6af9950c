using System.Collections.Immutable;
using Espp.Placement.Objects;

namespace Espp.Placement.Cluster;

/// <summary>The cluster at one moment. It shares all that did not change with the snapshot before it.</summary>
internal sealed partial record ClusterSnapshot
{
    public required ImmutableDictionary<Type, ImmutableDictionary<ObjectKey, ClusterObject>> Objects { private get; init; }

    /// <summary>By name. A load is the same instance for as long as its node and pods are unchanged.</summary>
    public required ImmutableSortedDictionary<string, NodeLoad> Nodes { get; init; }

    public T? Find<T>(ObjectKey key)
        where T : ClusterObject => (T?)Objects.GetValueOrDefault(typeof(T))?.GetValueOrDefault(key);

    /// <summary>In no particular order.</summary>
    public IEnumerable<T> All<T>()
        where T : ClusterObject => Objects.GetValueOrDefault(typeof(T))?.Values.Cast<T>() ?? [];
}
