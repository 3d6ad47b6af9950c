using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Cluster;

/// <summary>Files a component's pods by their state.</summary>
internal sealed class PodSorter(ClusterSnapshot cluster, ObjectFinder objects)
{
    /// <summary>For pods of other controllers, which may be rolling them out.</summary>
    public Component SortRevisions(Component component, IEnumerable<Pod> pods) =>
        Sort(component with { LatestRevisions = LatestRevisions(pods) }, pods);

    public Component Sort(Component component, IEnumerable<Pod> pods)
    {
        List<Pod> bound = [],
            pending = [],
            leaving = [],
            lost = [],
            finished = [],
            targets = [];
        HashSet<string> machines = [];
        foreach (var pod in pods.OrderBy(pod => (pod.CreatedAt, pod.NodeName is null, pod.MigrationUid is not null, pod.Key)))
        {
            var state = pod switch
            {
                { IsFinished: true } => finished,
                _ when IsLost(pod) => lost,
                { IsTerminating: true } => leaving,
                { VirtualMachine: { } machine } when machines.Contains(machine) => targets,
                { NodeName: null } => pending,
                _ => bound,
            };
            state.Add(pod);
            if (pod.VirtualMachine is not null && (state == bound || state == pending))
            {
                machines.Add(pod.VirtualMachine);
            }
        }

        component = component with
        {
            Bound = [.. bound.Select(AsMovable)],
            Leaving = [.. leaving],
            Lost = [.. lost],
            Finished = [.. finished],
            MigrationTargets = [.. targets],
        };
        return component with
        {
            Pending = [.. pending.Where(pod => !component.IsOutdated(pod)).OrderByDescending(component.IsNewRevision)],
            Obsolete = [.. pending.Where(component.IsOutdated)],
        };
    }

    private Pod AsMovable(Pod pod) =>
        pod.VirtualMachine is { } name && cluster.Find<VirtualMachineInstance>(new(pod.Namespace, name)) is { } instance
            ? Launchers.WithTargetSelector(pod, instance, cluster.Nodes[pod.NodeName!].Node)
            : pod;

    private bool IsLost(Pod pod) =>
        pod.NodeName is { } name && (!cluster.Nodes.TryGetValue(name, out var load) || (pod.IsTerminating && !load.Node.Ready));

    /// <inheritdoc cref="Component.LatestRevisions"/>
    private Labels LatestRevisions(IEnumerable<Pod> pods)
    {
        long? NumberOf(Pod pod) => objects.Find<ReplicaSet>(new(pod.Namespace, pod.Controller!.Name))?.RevisionNumber;

        var deployments = pods.Where(pod => pod is { Controller.Kind: nameof(ReplicaSet), Revision: not null, IsFinished: false })
            .DistinctBy(pod => pod.Controller!.Name)
            .GroupBy(pod => pod.WorkloadName)
            .Where(revisions => revisions.All(pod => NumberOf(pod) is not null));
        return new(deployments.Select(revisions => KeyValuePair.Create(revisions.Key, revisions.MaxBy(NumberOf)!.Revision!)));
    }
}
