namespace Espp.Placement.Objects;

/// <summary>A pod and the node that it has, or is meant for.</summary>
internal readonly record struct PodPlacement(Pod Pod, string Node)
{
    /// <summary>Where a bound pod is now.</summary>
    public static PodPlacement Current(Pod pod) => new(pod, pod.NodeName!);
}
