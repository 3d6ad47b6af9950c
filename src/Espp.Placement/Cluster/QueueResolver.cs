using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Cluster;

/// <summary>Gives a set the queue that selects its namespace. Among several, the label chooses, or else the deepest does.</summary>
internal sealed class QueueResolver(ClusterSnapshot cluster)
{
    private readonly Dictionary<string, List<string>> byNamespace = [];

    /// <summary>A bad label holds only a set that has not started. One that runs stays in its namespace's queue, where it can be reclaimed.</summary>
    /// <param name="declared">The label of the set's own object, which counts before its pods'.</param>
    public (string? Queue, Hold? Hold) Resolve(string? declared, string ns, IReadOnlyCollection<Pod> pods)
    {
        if (!cluster.Queues.HasQueues)
        {
            return default;
        }

        var selecting = Selecting(ns);
        var name = declared ?? pods.Where(pod => !pod.IsFinished).Select(pod => pod.Labels[Names.QueueLabel]).Max(StringComparer.Ordinal);
        if (string.IsNullOrEmpty(name) || selecting.Contains(name))
        {
            return (string.IsNullOrEmpty(name) ? selecting.FirstOrDefault() : name, null);
        }

        var hold =
            pods.Any(pod => pod is { HoldsRoom: true, IsTerminating: false }) ? null
            : !cluster.Queues.Tree.PathOf(name).IsEmpty
                ? new Hold(
                    "QueueNotAllowed",
                    $"label {Names.QueueLabel} names ServiceQueue {name}, whose namespaceSelector excludes namespace {ns}"
                )
            : selecting.Count > 0 ? new Hold("QueueNotFound", $"label {Names.QueueLabel} names ServiceQueue {name}, which does not exist")
            : null;
        return (selecting.FirstOrDefault(), hold);
    }

    private List<string> Selecting(string ns)
    {
        if (!byNamespace.TryGetValue(ns, out var names))
        {
            var (tree, labels) = (cluster.Queues.Tree, cluster.LabelsOfNamespace(ns));
            var selecting = tree.All.Where(queue => queue.Spec.NamespaceSelector?.Matches(labels) == true).Select(queue => queue.Name);
            names = [.. selecting.OrderByDescending(name => tree.PathOf(name).Length)];
            byNamespace[ns] = names;
        }

        return names;
    }
}
