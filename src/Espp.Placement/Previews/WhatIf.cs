using Espp.Placement.Cluster;
using Espp.Placement.Common;
using Espp.Placement.Filters;
using Espp.Placement.Objects;

namespace Espp.Placement.Previews;

/// <summary>Changes to a preview's nodes.</summary>
internal static class WhatIf
{
    /// <summary>New nodes that are healthy, with the model's devices and DaemonSet pods.</summary>
    public static List<ClusterObject> NodesLike(Node model, int count, IReadOnlyList<ClusterObject> objects)
    {
        var taken = objects.OfType<Node>().Select(node => node.Name).ToHashSet();
        var daemons = objects.OfType<Pod>().Where(pod => pod.NodeName == model.Name && pod.BelongsToNode).ToList();
        var drivers = objects.OfType<CsiNode>().Where(csi => csi.Name == model.Name).ToList();
        var slices = objects.OfType<ResourceSlice>().Where(slice => slice.NodeName == model.Name).ToList();
        var names = Enumerable
            .Range(1, int.MaxValue)
            .Select(number => $"{model.Name}-new-{number}")
            .Where(name => !taken.Contains(name))
            .Take(count);
        return
        [
            .. names.SelectMany<string, ClusterObject>(name =>
                [
                    model with
                    {
                        Key = ObjectKey.ClusterScoped(name),
                        Uid = name,
                        Labels = model.Labels.With(Node.HostnameLabel, name),
                        Taints = [.. model.Taints.Where(taint => !taint.Key.StartsWith("node.kubernetes.io/", StringComparison.Ordinal))],
                        Ready = true,
                        Cordoned = false,
                    },
                    .. daemons.Select(pod =>
                        pod with
                        {
                            Key = new(pod.Namespace, $"{pod.Name}-{name}"),
                            Uid = $"{pod.Uid}/{name}",
                            NodeName = name,
                        }
                    ),
                    .. slices.Select(slice =>
                        slice with
                        {
                            Key = ObjectKey.ClusterScoped($"{slice.Name}-{name}"),
                            Pool = slice.Pool with { Name = $"{slice.Pool.Name}-{name}" },
                            NodeName = name,
                        }
                    ),
                    .. drivers.Select(csi => csi with { Key = ObjectKey.ClusterScoped(name) }),
                ]
            ),
        ];
    }

    /// <summary>As kubectl drain: the nodes are cordoned and emptied, and controllers make their pods again.</summary>
    public static PreviewInput Drain(PreviewInput input, IReadOnlyList<Node> nodes)
    {
        var names = nodes.Select(node => node.Name).ToHashSet();
        var drained = input
            .Objects.OfType<Pod>()
            .Where(pod => pod.HoldsRoom && names.Contains(pod.NodeName!) && !pod.BelongsToNode)
            .OrderBy(pod => pod.Key)
            .ToList();
        var remade = drained
            .Where(pod => pod is { Controller: not null, IsTerminating: false })
            .Select(pod => pod.Recreated(input.Now))
            .ToList();
        input = (input with { Objects = [.. input.Objects.Except<ClusterObject>(drained, ReferenceEqualityComparer.Instance)] }).With([
            .. nodes.Select(node => node with { Cordoned = true }),
            .. remade,
            .. PreviewClaims.Released(input.Objects.OfType<ResourceClaim>(), drained),
        ]);

        var cluster = input.Snapshot();
        var foreign = PlaceAsKubeScheduler([.. remade.Where(pod => cluster.SetOf(pod.Key) is null)], cluster);
        (int Count, string Fate)[] fates =
        [
            (remade.Count - foreign.Count, "of ours must be placed again"),
            (foreign.Count(pod => pod.NodeName is not null), "of other schedulers would take room elsewhere"),
            (foreign.Count(pod => pod.NodeName is null), "of other schedulers would find no room"),
            (drained.Count(pod => pod.Controller is null), "with no controller would be gone for good"),
        ];
        var told = fates
            .Where(fate => fate.Count > 0)
            .Select(fate => $"{Words.Count(fate.Count, "pod")} {fate.Fate}")
            .DefaultIfEmpty("no pod has to leave");
        return input.With(foreign).Noting($"With {Words.Some([.. names], 8)} drained, {string.Join("; ", told)}.");
    }

    /// <summary>As kube-scheduler mostly does: on the emptiest node that passes the filters.</summary>
    private static List<Pod> PlaceAsKubeScheduler(List<Pod> pods, ClusterSnapshot cluster)
    {
        var state = new ClusterState(cluster);
        List<Pod> placed = [];
        foreach (var pod in pods)
        {
            var node = cluster.Nodes.Keys.Where(name => state.Check(pod, name) is null).MaxBy(name => state.Free(name)[Resources.Cpu]);
            if (node is not null)
            {
                state.Add(pod, node);
            }

            placed.Add(pod with { NodeName = node });
        }

        return placed;
    }
}
