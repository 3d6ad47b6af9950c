using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Operator.Dashboard;

internal sealed record PodBlock(string Name, string Label, string? Set, int Class, double Amount);

/// <param name="Used">By class, and last by pods that are in no set.</param>
/// <param name="Pods">Only on a map of few nodes.</param>
internal sealed record NodeTile(string Name, bool Ready, double Capacity, IReadOnlyList<double> Used, IReadOnlyList<PodBlock>? Pods);

/// <summary>How one resource is used on each node, in cores, GiB or devices.</summary>
internal sealed record PackingMap(string Resource, string Unit, IReadOnlyList<string> Choices, int Total, IReadOnlyList<NodeTile> Nodes)
{
    private const int MostNodesWithPods = 20;

    public static PackingMap Of(ClusterSnapshot cluster, IReadOnlyDictionary<string, int> classIndexes, Filters filters)
    {
        var resources = cluster
            .Nodes.Values.SelectMany(load => load.Node.Allocatable.Keys)
            .Distinct()
            .Order(StringComparer.Ordinal)
            .ToList();
        var resource = resources.Find(name => name == filters.Resource) ?? Resources.Cpu;
        var perUnit = Resources.PricingUnit(resource);
        var loads = Matching(cluster, filters).Where(load => load.Node.Allocatable[resource] > 0 || load.Requested[resource] > 0).ToList();
        var usedByNode = UsedByClass(cluster, loads, classIndexes, resource);

        PodBlock Block(Pod pod, PodSet? set) =>
            new(
                pod.Key.ToString(),
                set?.Key.Object.Name ?? pod.Name,
                set?.Key.ToString(),
                set is null ? classIndexes.Count : classIndexes[set.Class.Name],
                pod.Requests[resource] / perUnit
            );

        NodeTile Tile(NodeLoad load)
        {
            var used = usedByNode[load.Node.Name];
            used[^1] = Math.Max(0, load.Requested[resource] - used.Sum());
            return new(
                load.Node.Name,
                load.Node.Ready,
                Math.Round(load.Node.Allocatable[resource] / perUnit, 3),
                [.. used.Select(amount => Math.Round(amount / perUnit, 3))],
                loads.Count > MostNodesWithPods
                    ? null
                    :
                    [
                        .. load
                            .Pods.Select(pod => Block(pod, cluster.SetOf(pod.Key)))
                            .Where(block => block.Amount > 0)
                            .OrderBy(block => block.Class)
                            .ThenByDescending(block => block.Amount)
                            .ThenBy(block => block.Name, StringComparer.Ordinal),
                    ]
            );
        }

        var unit =
            resource == Resources.Cpu ? "cores"
            : perUnit > 1 ? "GiB"
            : "";
        return new(resource, unit, resources, cluster.Nodes.Count, loads.ConvertAll(Tile));
    }

    /// <summary>Goes from sets to their pods, which is much cheaper than finding the set of every pod.</summary>
    private static Dictionary<string, long[]> UsedByClass(
        ClusterSnapshot cluster,
        List<NodeLoad> loads,
        IReadOnlyDictionary<string, int> classIndexes,
        string resource
    )
    {
        var byNode = loads.ToDictionary(load => load.Node.Name, _ => new long[classIndexes.Count + 1]);
        foreach (var set in cluster.Sets.Values.Where(set => !set.IsForeign))
        {
            var classIndex = classIndexes[set.Class.Name];
            foreach (var pod in set.Components.SelectMany(component => component.Pods))
            {
                if (pod.HoldsRoom && byNode.TryGetValue(pod.NodeName!, out var used))
                {
                    used[classIndex] += pod.Requests[resource];
                }
            }
        }

        return byNode;
    }

    private static IEnumerable<NodeLoad> Matching(ClusterSnapshot cluster, Filters filters)
    {
        var holding = SetKey.Parse(filters.Set ?? "") is { } key
            ? cluster.Sets.GetValueOrDefault(key)?.BoundNodes.ToHashSet() ?? []
            : null;
        var named = cluster.Nodes.TryGetValue(filters.Node ?? "", out var exact)
            ? [exact]
            : cluster.Nodes.Values.Where(load => load.Node.Name.Contains(filters.Node ?? "", StringComparison.OrdinalIgnoreCase));
        return named.Where(load => holding?.Contains(load.Node.Name) != false);
    }
}
