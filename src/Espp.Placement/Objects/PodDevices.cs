namespace Espp.Placement.Objects;

/// <summary>An entry of a pod's <c>resourceClaims</c>, which names a claim or a template.</summary>
internal sealed record ClaimReference(string Name, string? ClaimName, string? TemplateName);

/// <summary>A container's request for an extended resource, which a DeviceClass may back.</summary>
/// <param name="Index">Among the pod's containers, the init containers first.</param>
internal sealed record ExtendedRequest(string Container, int Index, ContainerKind Kind, string Resource, int Count);

internal enum ContainerKind
{
    Init,
    Sidecar,
    Regular,
}

/// <summary>Tells the kubelet which request of the claim serves a container's extended resource.</summary>
internal sealed record RequestMapping(string ContainerName, string ResourceName, string RequestName);

/// <param name="Spec">With each class's selectors among its requests'.</param>
/// <param name="IsShared">It is not made for this pod alone, so it outlives the pod and keeps its devices.</param>
internal sealed record PodClaim(ObjectKey Key, ClaimSpec Spec, bool IsShared, Allocation? Allocation)
{
    /// <summary>Present in the claim that stands for the pod's extended resources.</summary>
    public ValueList<RequestMapping>? Mappings { get; init; }
}

/// <summary>What one alternative of a request takes of a class, in thousandths of a device. It may depend on the node.</summary>
internal sealed record DeviceAmount(string ClassName, string? ExtendedResource, long Least, long Most)
{
    /// <summary>The name by which a container requests it, if it is not claimed.</summary>
    public string? RequestedAs { get; init; }
}

/// <param name="NeedsKubeScheduler">It uses something that only kube-scheduler can allocate.</param>
internal sealed record ClaimFault(string Message, bool NeedsKubeScheduler = false)
{
    /// <summary>Kubernetes has yet to make a claim from its template.</summary>
    public bool IsTemporary { get; init; }
}

/// <summary>A pod's claims, looked up. The pod's requests then include the least that they take of each DeviceClass.</summary>
/// <param name="PodUid">A copy of the pod under another UID stands for its replacement, which gets claims of its own.</param>
/// <param name="OwnRequests">The pod's requests without the claims.</param>
internal sealed record PodDevices(string PodUid, Resources OwnRequests, ValueList<PodClaim> Claims)
{
    /// <summary>By request, its alternatives. A shared claim counts for one of its pods.</summary>
    public ValueList<ValueList<DeviceAmount>> Amounts { get; init; } = [];

    /// <summary>The pod's requests with the most that the claims may take.</summary>
    public Resources Usage { get; init; } = OwnRequests;

    /// <summary>Why the pod cannot be placed.</summary>
    public ClaimFault? Fault { get; init; }
}
