using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Simulator.Replay.Schedulers;

/// <summary>The free room of each node. Pods go, largest first, where they leave least of it.</summary>
internal sealed class BestFit
{
    private readonly string[] nodes;
    private readonly Dictionary<string, int> indexOf;
    private readonly string[] resources;
    private readonly long[][] free;
    private readonly double[] weights;

    public BestFit(ClusterSnapshot cluster)
    {
        var loads = cluster.Nodes.Values.ToArray();
        nodes = Array.ConvertAll(loads, load => load.Node.Name);
        indexOf = nodes.Index().ToDictionary(node => node.Item, node => node.Index);
        resources = [.. loads.SelectMany(load => load.Node.Allocatable.Keys).Distinct()];
        free = Array.ConvertAll(loads, load => Array.ConvertAll(resources, load.Room));

        // A free GPU counts too, which keeps plain pods off GPU nodes while others have room.
        weights = Array.ConvertAll(resources, resource =>
            resource == Resources.Pods ? 0 : 1.0 / loads.Max(load => load.Node.Allocatable[resource])
        );
    }

    public bool Fits(PodSet set)
    {
        var members = Take(set);
        members?.ForEach(member => Change(member.Pod, member.Node, +1));
        return members is not null;
    }

    /// <summary>Takes room for all of the set's waiting pods, or for none.</summary>
    public List<PodPlacement>? Take(PodSet set)
    {
        var members = new List<PodPlacement>();
        var peers = new int[nodes.Length];
        foreach (var pod in set.Bound)
        {
            peers[indexOf[pod.NodeName!]]++;
        }

        foreach (var alike in set.Pending.GroupBy(pod => pod.Requests).OrderByDescending(alike => Weight(SizeOf(alike.Key))))
        {
            // The tightest node is tighter still after a pod, so it is filled before the next is looked at.
            var size = SizeOf(alike.Key);
            bool Takes(int node) => (set.Rules.MaxPerDomain == 0 || peers[node] < set.Rules.MaxPerDomain) && Holds(free[node], size);

            var waiting = new Queue<Pod>(alike);
            foreach (var node in Enumerable.Range(0, nodes.Length).Where(Takes).OrderBy(node => Weight(free[node])))
            {
                while (Takes(node) && waiting.Count > 0)
                {
                    var pod = waiting.Dequeue();
                    peers[node]++;
                    members.Add(new(pod, nodes[node]));
                    Change(pod, nodes[node], -1);
                }
            }
        }

        if (members.Count == set.Pending.Count() && set.Pending.All(pod => pod.Requests.Keys.All(resources.Contains)))
        {
            return members;
        }

        members.ForEach(member => Change(member.Pod, member.Node, +1));
        return null;
    }

    public void Lift(PodSet set) => set.Bound.ToList().ForEach(pod => Change(pod, pod.NodeName!, +1));

    public void PutBack(PodSet set) => set.Bound.ToList().ForEach(pod => Change(pod, pod.NodeName!, -1));

    private static bool Holds(long[] room, long[] size)
    {
        for (var resource = 0; resource < room.Length; resource++)
        {
            if (room[resource] < size[resource])
            {
                return false;
            }
        }

        return true;
    }

    private long[] SizeOf(Resources requests) => Array.ConvertAll(resources, resource => requests[resource]);

    private double Weight(long[] amounts) => amounts.Zip(weights, (amount, weight) => amount * weight).Sum();

    private void Change(Pod pod, string node, int sign)
    {
        var room = free[indexOf[node]];
        for (var resource = 0; resource < room.Length; resource++)
        {
            room[resource] += sign * pod.Requests[resources[resource]];
        }
    }
}
