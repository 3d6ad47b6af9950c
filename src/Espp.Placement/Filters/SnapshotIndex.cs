using System.Runtime.CompilerServices;
using Espp.Placement.Cluster;

namespace Espp.Placement.Filters;

/// <summary>What all the cluster states over one snapshot share.</summary>
internal sealed class SnapshotIndex
{
    private static readonly ConditionalWeakTable<ClusterSnapshot, SnapshotIndex> BySnapshot = [];

    private SnapshotIndex(ClusterSnapshot snapshot)
    {
        Loads = [.. snapshot.Nodes.Values];
        Nodes = NodeTable.Of(Loads);
        Storage = new(snapshot);
    }

    public NodeLoad[] Loads { get; }

    public NodeTable Nodes { get; }

    public StorageIndex Storage { get; }

    public static SnapshotIndex Of(ClusterSnapshot snapshot) => BySnapshot.GetValue(snapshot, static snapshot => new(snapshot));
}
