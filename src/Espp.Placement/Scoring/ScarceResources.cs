using Espp.Placement.Api;
using Espp.Placement.Filters;
using Espp.Placement.Objects;

namespace Espp.Placement.Scoring;

/// <summary>Finds the devices that a pod would strand: those that are idle on a node, that it does not use, and that others want.</summary>
internal sealed class ScarceResources(NodeTable nodes, IReadOnlyList<PodKind> forecast)
{
    private readonly Dictionary<(Resources, NodeRules), NodeSet> rareModels = [];

    /// <summary>
    /// The extended resources that have a price, that recent pods asked for, or that at most half of the nodes have.
    /// That leaves out what a network plugin puts on nearly every node, and what all nodes have.
    /// </summary>
    public static List<string> In(ClusterState state, IReadOnlyList<PodKind> forecast)
    {
        var nodes = state.Nodes;
        var holders = nodes.Remember(nameof(ScarceResources), () =>
            nodes.All.Indexes.SelectMany(node => nodes[node].Allocatable.Keys).Where(Resources.IsDevice).CountBy(name => name).ToList()
        );
        var wanted = state
            .Snapshot.All<ServiceClass>()
            .Append(ServiceClass.BuiltIn)
            .SelectMany(serviceClass => serviceClass.Spec.HourlyPrice.Keys)
            .Concat(forecast.SelectMany(kind => kind.Requests.Keys))
            .ToHashSet();
        return
        [
            .. holders
                .Where(held => held.Value < nodes.Count && (wanted.Contains(held.Key) || 2 * held.Value <= nodes.Count))
                .Select(held => held.Key),
        ];
    }

    /// <summary>The nodes that recent pods asked for by name or model, where this pod has twice as many with the device to choose from.</summary>
    public NodeSet RareModelsFor(Pod pod)
    {
        var key = (pod.Requests, pod.Constraints.Nodes);
        if (rareModels.TryGetValue(key, out var known))
        {
            return known;
        }

        List<int> rare = [];
        foreach (var device in pod.Requests.Keys.Where(Resources.IsDevice))
        {
            var holders = nodes.Where((nameof(ScarceResources), device), node => node.Allocatable[device] > 0);
            var choice = holders.Within(nodes.Accepting(pod.Constraints.Nodes)).Count;
            rare.AddRange(
                forecast
                    .Where(kind => kind.Requests[device] > 0)
                    .Select(kind => kind.Nodes.Within(holders))
                    .Where(asked => 2 * asked.Count <= choice)
                    .SelectMany(asked => asked.Indexes)
            );
        }

        rareModels[key] = new(nodes, rare);
        return rareModels[key];
    }
}
