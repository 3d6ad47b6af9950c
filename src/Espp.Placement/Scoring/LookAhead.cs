using System.Runtime.CompilerServices;
using Espp.Placement.Filters;
using Espp.Placement.Objects;

namespace Espp.Placement.Scoring;

/// <summary>
/// What a placement costs the pods that will come later. Each kind of pod has so many slots left in the cluster, and a slot is worth
/// that kind's recent arrivals divided by that number. A placement costs the worth of the slots that it takes away.
/// Each node's own shape counts as a kind too, so that with no history a pod goes where it leaves the least of a node unusable.
/// </summary>
internal sealed class LookAhead
{
    // Room for most of one more pod is partly a slot, since one small departure would make it a whole one.
    private const double ShareOfPartialSlot = 0.5;

    // Until there is a history, pods as large as a node are expected, so that small pods do not break up every empty node.
    private const double AssumedLargePods = 16;

    private readonly FreeRoom room;
    private readonly NodeShapes shapes;
    private readonly Kind[] kinds;
    private readonly double shapeWeight;
    private readonly int[] nodeVersions;
    private readonly Dictionary<double[], (double Cost, int Version)[]> known = [];

    public LookAhead(NodeTable nodes, FreeRoom room, IReadOnlyList<PodKind> forecast)
    {
        this.room = room;
        ValueList<string> resources = [.. room.Names];
        shapes = nodes.Remember(resources, () => new NodeShapes(nodes, room.Names));
        kinds = [.. forecast.Select(kind => new Kind(room.VectorOf(kind.Requests), kind.Nodes, kind.KeepsApart, kind.Arrivals))];
        shapeWeight = 1 + forecast.Sum(kind => kind.Arrivals);
        nodeVersions = new int[nodes.Count];
        for (var node = 0; node < nodes.Count; node++)
        {
            CountSlots(node, +1);
        }
    }

    /// <inheritdoc cref="FreeRoom.Take"/>
    public void Take(double[] size, int node, int pods)
    {
        CountSlots(node, -1);
        room.Take(size, node, pods);
        CountSlots(node, +1);
    }

    /// <param name="size">The same array for pods of one size, which then share answers until the node changes.</param>
    public double Cost(double[] size, int node)
    {
        if (!known.TryGetValue(size, out var costs))
        {
            costs = new (double, int)[nodeVersions.Length];
            known[size] = costs;
        }

        if (costs[node].Version != nodeVersions[node])
        {
            costs[node] = (Compute(size, node), nodeVersions[node]);
        }

        return costs[node].Cost;
    }

    /// <summary>The node's free room as a share of the cluster's capacity. Of nodes that cost the same, the fullest is taken.</summary>
    public double FreeShare(int node) => shapes.ShareOfCluster(room[node]);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Slots(ReadOnlySpan<double> free, Kind kind)
    {
        var (size, pods) = (kind.Size, double.MaxValue);
        for (var resource = 0; resource < size.Length; resource++)
        {
            if (size[resource] <= 0)
            {
                continue;
            }

            if (free[resource] < size[resource])
            {
                return 0;
            }

            pods = Math.Min(pods, free[resource] / size[resource]);
        }

        var whole = Math.Floor(pods);
        var slots = whole + (ShareOfPartialSlot * (pods - whole));
        // Many slots on one node are of less use to pods that need different nodes, so they count to the power of 3/4.
        return kind.KeepsApart ? Math.Sqrt(slots * Math.Sqrt(slots)) : slots;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CountSlots(int node, int sign)
    {
        nodeVersions[node]++;
        var free = room[node];
        foreach (var kind in kinds)
        {
            if (kind.Nodes.Contains(node))
            {
                kind.Slots += sign * Slots(free, kind);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Compute(double[] size, int node)
    {
        var before = room[node];
        Span<double> after = stackalloc double[size.Length];
        for (var resource = 0; resource < size.Length; resource++)
        {
            after[resource] = before[resource] - size[resource];
        }

        var cost = WorthOfShape(node, before) - WorthOfShape(node, after);
        foreach (var kind in kinds)
        {
            var slots = kind.Nodes.Contains(node) ? Slots(before, kind) : 0;
            if (slots > 0)
            {
                cost += (slots - Slots(after, kind)) * kind.Arrivals / Math.Max(1, kind.Slots);
            }
        }

        return cost;
    }

    private double WorthOfShape(int node, ReadOnlySpan<double> free)
    {
        var intact = shapes.Intact(node, free);
        return shapes.SizeOf(node) * ((shapeWeight * intact) + (AssumedLargePods * intact * intact));
    }

    private sealed record Kind(double[] Size, NodeSet Nodes, bool KeepsApart, double Arrivals)
    {
        public double Slots { get; set; }
    }
}
