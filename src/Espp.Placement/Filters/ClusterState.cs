using System.Collections.Immutable;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Filters;

/// <summary>Who stands where: a snapshot, and changes tried on top of it. For one thread, though many states may share a snapshot.</summary>
internal sealed class ClusterState
{
    private static readonly FilterFailure UnknownNode = new(Constraint.NodeUnavailable, "the node does not exist", LacksRoom: true);

    private readonly SnapshotIndex index;
    private readonly Func<Pod, bool>? keep;

    /// <summary>Null where the snapshot's load has been neither filtered nor changed yet.</summary>
    private readonly NodeLoad?[] loads;

    private TopologyCounter? counter;
    private PodFilter? filter;
    private Dictionary<object, object?>? remembered;

    /// <param name="keep">Filters the snapshot's pods.</param>
    public ClusterState(ClusterSnapshot snapshot, Func<Pod, bool>? keep = null)
    {
        (Snapshot, this.keep) = (snapshot, keep);
        index = SnapshotIndex.Of(snapshot);
        loads = new NodeLoad?[index.Loads.Length];
    }

    private ClusterState(ClusterState original) =>
        (Snapshot, keep, index, loads, Claims) = (original.Snapshot, original.keep, original.index, [.. original.loads], original.Claims);

    public ClusterSnapshot Snapshot { get; }

    public NodeTable Nodes => index.Nodes;

    public StorageIndex Storage => index.Storage;

    public TopologyCounter Counter => counter ??= new(this);

    /// <summary>What the added pods took for their unbound claims.</summary>
    public AssumedClaims Claims { get; private set; } = AssumedClaims.None;

    public ClusterState Fork() => new(this);

    /// <summary>A fork that lacks some pods.</summary>
    public ClusterState Without(IEnumerable<(Pod Pod, int Node)> pods)
    {
        var fork = Fork();
        foreach (var leaving in pods.GroupBy(pod => pod.Node, pod => pod.Pod.Uid))
        {
            var uids = leaving.ToHashSet();
            fork.loads[leaving.Key] = Load(leaving.Key).Where(pod => !uids.Contains(pod.Uid));
        }

        return fork;
    }

    /// <summary>Never refuses, so it may overbook. Ignores an unknown node.</summary>
    public void Add(Pod pod, string node)
    {
        if (Nodes.IndexOf(node) is { } at)
        {
            Claims = Claims.With(VolumeClaims.StepsBeforeBind(this, pod, node));
            Change(at, Load(at).With(pod), pod, +1);
        }
    }

    /// <summary>Finds the pod by its UID, and does nothing if it is not there.</summary>
    public void Remove(Pod pod, string node)
    {
        if (Nodes.IndexOf(node) is not { } at)
        {
            return;
        }

        var load = Load(at);
        if (load.Pods.LastOrDefault(other => other.Uid == pod.Uid) is { } found)
        {
            Claims = Claims.Without(found);
            Change(at, load.Without(found), found, -1);
        }
    }

    public IReadOnlyList<Pod> PodsOn(string node) => Nodes.IndexOf(node) is { } at ? Load(at).Pods : ImmutableArray<Pod>.Empty;

    /// <summary>The largest request that the node still takes. Negative where it is overcommitted.</summary>
    public Resources Free(string node) =>
        Nodes.IndexOf(node) is { } at && Load(at) is var load
            ? new(
                load.Node.Allocatable.Keys.Union(load.Requested.Keys)
                    .Select(name => KeyValuePair.Create(name, (long)Math.Floor(load.Room(name) / load.Node.SizeFactor(name))))
            )
            : Resources.None;

    public bool IsOpen(string node) => Nodes.IndexOf(node) is { } at && Load(at).IsOpen;

    /// <summary>Applies kube-scheduler's filters. The pod's own node name is ignored: to check a move, remove the pod first.</summary>
    public FilterFailure? Check(Pod pod, string node) => Nodes.IndexOf(node) is { } at ? FilterFor(pod).Check(at) : UnknownNode;

    /// <param name="peerNodes">The node of each of the set's other members.</param>
    public FilterFailure? Check(Pod pod, string node, SetRules rules, IEnumerable<string> peerNodes) =>
        Check(pod, node) ?? new SetFilter(Nodes, rules, peerNodes).Check(Nodes.IndexOf(node)!.Value);

    /// <summary>Adds all the members, in an order in which each passes the checks, or none.</summary>
    /// <param name="fixedPodNodes">The nodes of the set's other pods.</param>
    public FilterFailure? TryAddAll(IReadOnlyList<PodPlacement> members, SetRules rules, IReadOnlyList<string> fixedPodNodes) =>
        members.Any(member => Nodes.IndexOf(member.Node) is null)
            ? UnknownNode
            : new SetFilter(Nodes, rules, fixedPodNodes).AddAll(members.Select(member => Nodes.IndexOf(member.Node)!.Value))
                ?? ArrivalOrder.AddAll(this, members);

    public NodeLoad Load(int node) => loads[node] ??= keep is null ? index.Loads[node] : index.Loads[node].Where(keep);

    /// <summary>A load that may still hold pods that <see cref="Keeps"/> rejects. Scans use it, so as not to filter the whole cluster.</summary>
    public NodeLoad Unfiltered(int node) => loads[node] ?? index.Loads[node];

    public bool Keeps(Pod pod, int node) => keep is null || loads[node] is not null || keep(pod);

    /// <summary>Valid until the state changes.</summary>
    public PodFilter FilterFor(Pod pod) => ReferenceEquals(filter?.Pod, pod) ? filter : filter = new(this, pod);

    /// <summary>Computes an answer once for each value of <paramref name="question"/>, until the state changes.</summary>
    public T Remember<T>(object question, Func<T> answer)
    {
        var answers = remembered ??= [];
        if (!answers.TryGetValue(question, out var known))
        {
            answers[question] = known = answer();
        }

        return (T)known!;
    }

    /// <summary>Each node's <see cref="NodeLoad.Room"/>.</summary>
    public long[] Room(string resource) =>
        Remember(resource, () => Enumerable.Range(0, Nodes.Count).Select(node => Load(node).Room(resource)).ToArray());

    private void Change(int node, NodeLoad load, Pod pod, int change)
    {
        loads[node] = load;
        counter?.Record(pod, node, change);
        (filter, remembered) = (null, null);
    }
}
