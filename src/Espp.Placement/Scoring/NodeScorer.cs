using System.Runtime.CompilerServices;
using Espp.Placement.Filters;
using Espp.Placement.Objects;

namespace Espp.Placement.Scoring;

/// <summary>Finds the best node for one pod at a time, on a cluster state that it keeps in step with its own tables.</summary>
internal sealed class NodeScorer
{
    // Two costs that differ only by rounding are equal.
    private const double Tolerance = 1e-9;

    // A claim's earlier alternative counts like a preference of the greatest weight.
    private const int WeightOfFallback = 100;

    private readonly ClusterState state;
    private readonly bool spreadsReplicas;
    private readonly FreeRoom room;
    private readonly LookAhead lookAhead;
    private readonly ScarceResources scarce;
    private readonly int[] scarceIndexes;
    private readonly Dictionary<Resources, double[]> sizes = [];
    private readonly List<(int Node, NodeScore Score)> scored = [];

    /// <param name="pods">Those that will be scored.</param>
    public NodeScorer(ClusterState state, IEnumerable<Pod> pods, bool spreadsReplicas, DateTimeOffset now)
    {
        (this.state, this.spreadsReplicas) = (state, spreadsReplicas);
        var forecast = DemandForecast.Of(state, now);
        var devices = ScarceResources.In(state, forecast);
        var requested = pods.Select(pod => pod.Requests).Concat(forecast.Select(kind => kind.Requests)).Distinct();
        room = new(state, [Resources.Cpu, Resources.Memory, .. devices, .. requested.SelectMany(requests => requests.Keys)]);
        lookAhead = new(state.Nodes, room, forecast);
        scarce = new(state.Nodes, forecast);
        scarceIndexes = [.. devices.Select(device => Array.IndexOf(room.Names, device))];
    }

    public void Add(Pod pod, int node)
    {
        state.Add(pod, state.Nodes[node].Name);
        lookAhead.Take(SizeOf(pod), node, +1);
    }

    public void Remove(Pod pod, int node)
    {
        state.Remove(pod, state.Nodes[node].Name);
        lookAhead.Take(SizeOf(pod), node, -1);
    }

    /// <param name="candidates">On a tie the first wins.</param>
    /// <param name="takes">Whether a node may be used. It is asked only of nodes whose score makes them matter.</param>
    /// <returns>The best node and the weightiest criterion that ruled out another; null if no candidate takes the pod.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (int Node, Criterion Why)? Best(Pod pod, IEnumerable<int> candidates, Func<int, bool> takes)
    {
        var size = SizeOf(pod);
        Score(pod, candidates);
        var (best, bestScore) = (-1, default(NodeScore));
        foreach (var (node, score) in scored)
        {
            var order = best < 0 ? -1 : score.Against(bestScore).Order;
            if ((order < 0 || (order == 0 && LeavesBetterRoom(size, node, best))) && takes(node))
            {
                (best, bestScore) = (node, score);
            }
        }

        var why = Criterion.NoChoice;
        foreach (var (node, score) in scored)
        {
            var (criterion, order) = score.Against(bestScore);
            if (node != best && order >= 0 && criterion < why && takes(node))
            {
                why = criterion;
            }
        }

        return best < 0 ? null : (best, why);
    }

    private static bool IsReplica(Pod pod) =>
        pod.Controller?.Kind is nameof(ReplicaSet) or nameof(StatefulSet) or "ReplicationController" or Names.ServiceKind;

    private double[] SizeOf(Pod pod)
    {
        if (!sizes.TryGetValue(pod.Requests, out var size))
        {
            size = room.VectorOf(pod.Requests);
            sizes[pod.Requests] = size;
        }

        return size;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Score(Pod pod, IEnumerable<int> candidates)
    {
        var (nodes, size) = (state.Nodes, SizeOf(pod));
        var (accepting, preferences) = (nodes.Accepting(pod.Constraints.Nodes), new Preferences(state, pod));
        var unused = Array.FindAll(scarceIndexes, device => size[device] == 0);
        var replicas = spreadsReplicas && IsReplica(pod) ? new ReplicasOf(pod.Namespace, pod.Controller!) : null;
        var onNode = replicas is null ? null : state.Counter.Count(replicas, nodes.ByName());
        var inZone = replicas is null ? null : state.Counter.Count(replicas, nodes.ByLabel(Node.ZoneLabel), onNode!.OccupiedNodes);
        var requestsNothing = spreadsReplicas && pod.Requests.IsBestEffort;

        // The look-ahead weighs rare models more finely, but spreading would overrule it.
        var rare = replicas is null ? nodes.None : scarce.RareModelsFor(pod);
        var choosy = pod.Devices is not null && state.FilterFor(pod).Devices is { HasAlternatives: true } filter ? filter : null;
        scored.Clear();
        foreach (var node in candidates)
        {
            if (!accepting.Contains(node) || !room.Holds(size, node))
            {
                continue;
            }

            var idleDevices = 0;
            foreach (var device in unused)
            {
                idleDevices += room[node][device] > 0 ? 1 : 0;
            }

            var crowd = requestsNothing ? state.Load(node).Pods.Length : 0;
            var zoneCount = inZone is null ? 0 : CountInZone(inZone, onNode!, node);
            var rareModel = rare.Contains(node) ? 1 : 0;
            var idleNode = spreadsReplicas || state.Load(node).IsOpen ? 0 : 1;
            scored.Add(
                (
                    node,
                    new(
                        (WeightOfFallback * (choosy?.Fallbacks(node) ?? 0)) - preferences.At(node),
                        idleDevices,
                        rareModel,
                        onNode?.At(node) ?? 0,
                        zoneCount,
                        crowd,
                        idleNode
                    )
                )
            );
        }
    }

    /// <summary>A node in no zone is a zone of its own.</summary>
    private static int CountInZone(DomainCounts inZone, DomainCounts onNode, int node) =>
        inZone.Topology.DomainOf(node) == Topology.Outside ? onNode.At(node) : inZone.At(node);

    private bool LeavesBetterRoom(double[] size, int node, int best)
    {
        var (cost, bestCost) = (lookAhead.Cost(size, node), lookAhead.Cost(size, best));
        var isTie = Math.Abs(cost - bestCost) <= Tolerance * Math.Max(cost, bestCost);
        return isTie ? lookAhead.FreeShare(node) < lookAhead.FreeShare(best) : cost < bestCost;
    }
}
