using Espp.Placement;
using Espp.Placement.Cluster;
using Espp.Placement.Fit;
using Espp.Placement.Objects;
using Espp.Simulator.Manifests;

namespace Espp.Cli.Surveys;

/// <summary>Changes to a survey's nodes.</summary>
internal static class WhatIf
{
    public static Node FindNode(Survey survey, string name, string flag) =>
        survey.Objects.OfType<Node>().FirstOrDefault(node => node.Name == name)
        ?? throw new CommandException(
            ExitCode.BadInput,
            $"{flag}: there is no node {name}.{Spelling.DidYouMean(name, survey.Objects.OfType<Node>().Select(node => node.Name))}"
        );

    /// <summary>The copies are healthy, and run the model's DaemonSet pods.</summary>
    public static Survey AddNodes(Survey survey, Node model, int count)
    {
        var taken = survey.Objects.OfType<Node>().Select(node => node.Name).ToHashSet();
        var daemons = survey.Objects.OfType<Pod>().Where(pod => pod.NodeName == model.Name && pod.BelongsToNode).ToList();
        var drivers = survey.Objects.OfType<CsiNode>().Where(csi => csi.Name == model.Name).ToList();
        var names = Enumerable
            .Range(1, int.MaxValue)
            .Select(number => $"{model.Name}-new-{number}")
            .Where(name => !taken.Contains(name))
            .Take(count);
        return survey.With([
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
                    .. drivers.Select(csi => csi with { Key = ObjectKey.ClusterScoped(name) }),
                ]
            ),
        ]);
    }

    /// <summary>As kubectl drain: the nodes are cordoned and emptied, and controllers make their pods again.</summary>
    public static Survey Drain(Survey survey, IReadOnlyList<Node> nodes)
    {
        var names = nodes.Select(node => node.Name).ToHashSet();
        var drained = survey
            .Objects.OfType<Pod>()
            .Where(pod => pod.HoldsRoom && names.Contains(pod.NodeName!) && !pod.BelongsToNode)
            .OrderBy(pod => pod.Key)
            .ToList();
        var remade = drained
            .Where(pod => pod is { Controller: not null, IsTerminating: false })
            .Select(pod => pod.Recreated(survey.Now))
            .ToList();
        survey = (survey with { Objects = [.. survey.Objects.Except<ClusterObject>(drained, ReferenceEqualityComparer.Instance)] }).With([
            .. nodes.Select(node => node with { Cordoned = true }),
            .. remade,
        ]);

        var cluster = survey.Snapshot();
        var foreign = Reseat([.. remade.Where(pod => cluster.SetOf(pod.Key) is null)], cluster);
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
        return survey.With(foreign).Noting($"With {TextTable.Some([.. names], 8)} drained, {string.Join("; ", told)}.");
    }

    /// <summary>As kube-scheduler mostly does: on the emptiest node that passes the filters.</summary>
    private static List<Pod> Reseat(List<Pod> pods, ClusterSnapshot cluster)
    {
        var layout = new Layout(cluster);
        return pods.ConvertAll(pod =>
        {
            if (
                cluster.Nodes.Keys.Where(name => layout.Check(pod, name) is null).MaxBy(name => layout.Free(name)[Resources.Cpu])
                is not { } node
            )
            {
                return pod;
            }

            layout.Add(pod, node);
            return pod with { NodeName = node };
        });
    }
}
