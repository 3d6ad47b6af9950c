using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Server;

namespace Espp.Operator.Tests.Soak;

/// <summary>The nodes, who holds room on them, and whom another scheduler has promised some.</summary>
internal sealed class Room(ObjectStore store, TimeProvider time)
{
    private readonly Dictionary<string, NodeFacts> nodes = [];
    private readonly Dictionary<string, DateTimeOffset> boundAt = [];
    private readonly Dictionary<string, long> createdIn = [];
    private readonly Dictionary<string, Nomination> nominations = [];
    private readonly List<(DateTimeOffset Since, decimal Cores)> readyCores = [];

    private DateTimeOffset Horizon => time.GetUtcNow() - Observations.Doubt;

    public void RecordNode(StoreChange change)
    {
        var node = change.Latest;
        var json = node.ToJson();
        var isClosed = change.After is null || json.IsTrue("spec.unschedulable");
        nodes[node.Name] = new(
            Amounts.Of(json, "status.allocatable"),
            node.Labels.GetValueOrDefault("disk") == "ssd",
            json.Items("spec.taints").Any(),
            isClosed ? nodes[node.Name].ClosedSince ?? time.GetUtcNow() : null
        );
        var ready = store.All(ResourceKind.Node).Where(each => each.IsReady && nodes.ContainsKey(each.Name));
        readyCores.Add((time.GetUtcNow(), ready.Sum(each => nodes[each.Name].Capacity["cpu"])));
    }

    /// <summary>Whether the ready nodes have fewer cores than this, or had so lately that the operator may not know better.</summary>
    public bool HadFewerCoresLately(decimal cores) =>
        readyCores.Skip(readyCores.FindLastIndex(total => total.Since < Horizon)).Any(total => total.Cores < cores);

    public void RecordPod(StoreChange change)
    {
        var pod = change.Latest;
        createdIn.TryAdd(pod.Uid, pod.Version);
        if (pod.IsBound)
        {
            boundAt.TryAdd(pod.Uid, time.GetUtcNow());
        }

        if (change.After is not { IsBound: false, IsActive: true, NominatedNode.Length: > 0 })
        {
            nominations.Remove(pod.Uid);
        }
        else if (change.Before?.NominatedNode != pod.NominatedNode)
        {
            nominations[pod.Uid] = new(pod, time.GetUtcNow(), Occupants(pod.NominatedNode));
        }
    }

    public bool Accepts(string node, Tenant tenant) =>
        nodes[node] is { IsTainted: false } facts && !(facts.ClosedSince < Horizon) && (facts.HasSsd || !tenant.NeedsSsd);

    public bool IsGone(string node) => store.Find(ResourceKind.Node, "", node) is null;

    /// <summary>The pods that hold room on a node, less those that another scheduler has only just put there.</summary>
    public List<StoredObject> Occupants(string node) =>
        store.PodsOn(node).FindAll(pod => !pod.IsFinished && !(pod.Labels["app"] == World.Foreign && boundAt[pod.Uid] >= Horizon));

    public bool Fit(string node, IEnumerable<StoredObject> pods) => Fit(node, pods.Select(pod => pod.Requests));

    public bool Fit(string node, IEnumerable<Amounts> requests) => Amounts.Sum(requests).Shortage(new(), nodes[node].Capacity) is null;

    /// <summary>The cores that each suitable node has free, once terminating pods have gone.</summary>
    /// <param name="shutsOut">Whether an occupant keeps the tenant's pod off its node.</param>
    /// <param name="yields">Whether an occupant's room counts as free.</param>
    public IEnumerable<decimal> FreeFor(Tenant tenant, Predicate<StoredObject> shutsOut, Predicate<StoredObject>? yields = null) =>
        from node in nodes.Keys
        where Accepts(node, tenant)
        let staying = Occupants(node).FindAll(pod => pod.IsActive && yields?.Invoke(pod) != true)
        where !staying.Exists(shutsOut)
        select nodes[node].Capacity["cpu"] - staying.Sum(pod => pod.Requests["cpu"]);

    /// <summary>
    /// The pods nominated to a bound pod's node that the operator must have known of. One watch brings all pods in order,
    /// so it has seen a nomination if it has seen a later change: the pod's creation, or a departure without which the pod had no room.
    /// </summary>
    public IEnumerable<StoredObject> KnownNominees(StoredObject bound) =>
        nominations
            .Values.Where(nomination => nomination.Pod.NominatedNode == bound.NodeName)
            .Where(nomination =>
                nomination.At < Horizon
                || nomination.Pod.Version < createdIn[bound.Uid]
                || !Fit(bound.NodeName, nomination.Occupants.Append(bound))
            )
            .Select(nomination => nomination.Pod);

    /// <param name="ClosedSince">When it was cordoned or deleted.</param>
    private sealed record NodeFacts(Amounts Capacity, bool HasSsd, bool IsTainted, DateTimeOffset? ClosedSince);

    /// <param name="Occupants">Those of the node at that time.</param>
    private sealed record Nomination(StoredObject Pod, DateTimeOffset At, List<StoredObject> Occupants);
}
