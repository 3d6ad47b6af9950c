using System.Collections.Immutable;
using Espp.Placement.Objects;

namespace Espp.Placement.Cluster;

/// <summary>What a pod asked for, and when.</summary>
internal sealed record PodRequest(DateTimeOffset CreatedAt, ObjectKey Pod, Resources Requests, NodeRules Nodes);

/// <summary>The requests of the newest pods in the cluster, from which later arrivals are forecast. Nothing of it is stored.</summary>
internal sealed class RecentPods
{
    private const int Kept = 4096;

    private readonly ImmutableSortedSet<PodRequest>.Builder requests = ImmutableSortedSet.CreateBuilder(
        Comparer<PodRequest>.Create((a, b) => (a.CreatedAt, a.Pod).CompareTo((b.CreatedAt, b.Pod)))
    );

    public ImmutableSortedSet<PodRequest> OldestFirst => requests.ToImmutable();

    public void Update(Pod? old, Pod? pod)
    {
        var (before, after) = (RequestOf(old), RequestOf(pod));
        if (before == after)
        {
            return;
        }

        if (before is not null)
        {
            requests.Remove(before);
        }

        if (after is not null && (requests.Count < Kept || after.CreatedAt > requests.Min!.CreatedAt))
        {
            requests.Add(after);
        }

        if (requests.Count > Kept)
        {
            requests.Remove(requests.Min!);
        }
    }

    private static PodRequest? RequestOf(Pod? pod) =>
        pod is { BelongsToNode: false } ? new(pod.CreatedAt, pod.Key, pod.Requests, pod.Constraints.Nodes) : null;
}
