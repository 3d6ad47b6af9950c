using System.Collections.Immutable;
using Espp.Placement.Devices;
using Espp.Placement.Objects;

namespace Espp.Placement.Cluster;

/// <summary>
/// A node and every pod that holds room on it: any scheduler's, terminating or not.
/// What follows from them is worked out on first use; two threads may both do so, with equal results.
/// </summary>
internal sealed class NodeLoad(Node node, ImmutableArray<Pod> pods)
{
    private Resources? requested;
    private DeviceUse? deviceUse;

    public Node Node { get; } = node;

    public ImmutableArray<Pod> Pods { get; } = pods;

    public NodeDevices Devices { get; init; } = NodeDevices.None;

    /// <summary>Stand-ins for the claims that hold its devices with no pod here. One that is about to be freed is terminating.</summary>
    public ImmutableArray<Pod> AbsentClaimants { get; init; } = [];

    public DeviceUse DeviceUse => deviceUse ??= DeviceUse.Of(Node, Devices, AbsentClaimants.Concat(Pods));

    public Resources Requested => requested ??= Resources.Sum(Pods.Select(pod => pod.Requests));

    /// <summary>Some pod keeps the node from being switched off.</summary>
    public bool IsOpen => Pods.Any(pod => !pod.BelongsToNode);

    public Pod[] Terminating => field ??= [.. AbsentClaimants.Concat(Pods).Where(pod => pod.IsTerminating)];

    /// <summary>The <see cref="Signature"/> of each pod.</summary>
    public ulong[] Signatures => field ??= [.. Pods.Select(Signature.Of)];

    /// <summary>The pods' distinct required anti-affinity terms.</summary>
    public (PodTerm Term, ulong Signature)[] AntiAffinityTerms =>
        field ??= [.. Pods.SelectMany(pod => pod.Constraints.AntiAffinity).Distinct().Select(term => (term, Signature.Of(term)))];

    /// <summary>What is left of a resource, to be compared with <see cref="Node.SizeOf"/>. Negative on an overcommitted node.</summary>
    public long Room(string resource) =>
        Node.Allocatable[resource] - (Node.SizeFactors.Count == 0 ? Requested[resource] : ScaledUse(resource));

    public NodeLoad With(Pod pod)
    {
        var load = Holding(Pods.Add(pod), AbsentClaimants);
        (load.requested, load.deviceUse) = (requested is null ? null : requested + pod.Requests, deviceUse?.With(pod));
        return load;
    }

    public NodeLoad Without(Pod pod) => Holding(Pods.Remove(pod, ReferenceEqualityComparer.Instance), AbsentClaimants);

    public NodeLoad Where(Func<Pod, bool> keep) =>
        Pods.All(keep) && AbsentClaimants.All(keep) ? this : Holding([.. Pods.Where(keep)], [.. AbsentClaimants.Where(keep)]);

    private NodeLoad Holding(ImmutableArray<Pod> present, ImmutableArray<Pod> absent) =>
        new(Node, present) { Devices = Devices, AbsentClaimants = absent };

    private long ScaledUse(string resource) => Pods.Sum(pod => Node.SizeOf(resource, pod.Requests[resource]));
}
