using System.Collections.Immutable;
using Espp.Placement.Objects;

namespace Espp.Placement.Cluster;

/// <summary>
/// A node and every pod that holds room on it: any scheduler's, terminating or not.
/// What follows from them is worked out on first use; two threads may both do so, with equal results.
/// </summary>
internal sealed class NodeLoad(Node node, ImmutableArray<Pod> pods)
{
    private Resources? requested;

    public Node Node { get; } = node;

    public ImmutableArray<Pod> Pods { get; } = pods;

    public Resources Requested => requested ??= Resources.Sum(Pods.Select(pod => pod.Requests));

    /// <summary>Some pod keeps the node from being switched off.</summary>
    public bool IsOpen => Pods.Any(pod => !pod.BelongsToNode);

    /// <summary>The <see cref="Signature"/> of each pod.</summary>
    public ulong[] Signatures => field ??= [.. Pods.Select(Signature.Of)];

    /// <summary>The pods' distinct required anti-affinity terms.</summary>
    public (PodTerm Term, ulong Signature)[] AntiAffinityTerms =>
        field ??= [.. Pods.SelectMany(pod => pod.Constraints.AntiAffinity).Distinct().Select(term => (term, Signature.Of(term)))];

    /// <summary>What is left of a resource, to be compared with <see cref="Node.SizeOf"/>. Negative on an overcommitted node.</summary>
    public long Room(string resource) =>
        Node.Allocatable[resource] - (Node.SizeFactors.Count == 0 ? Requested[resource] : ScaledUse(resource));

    public NodeLoad With(Pod pod) => new(Node, Pods.Add(pod)) { requested = requested is null ? null : requested + pod.Requests };

    public NodeLoad Where(Func<Pod, bool> keep) => Pods.All(keep) ? this : new(Node, [.. Pods.Where(keep)]);

    private long ScaledUse(string resource) => Pods.Sum(pod => Node.SizeOf(resource, pod.Requests[resource]));
}
