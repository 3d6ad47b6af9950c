using Espp.Placement.Common;

namespace Espp.Placement.Filters;

/// <param name="Constraint">A CamelCase word, fit for a condition's reason.</param>
/// <param name="LacksRoom">One more suitable node would cure it.</param>
internal sealed record FilterFailure(string Constraint, StatusMessage Why, bool LacksRoom)
{
    public string Message => Why.ToString();
}

/// <summary>The values of <see cref="FilterFailure.Constraint"/>.</summary>
internal static class Constraint
{
    public const string SchedulingGated = nameof(SchedulingGated);
    public const string NeedsKubeScheduler = nameof(NeedsKubeScheduler);
    public const string VolumeClaim = nameof(VolumeClaim);
    public const string ResourceClaim = nameof(ResourceClaim);
    public const string InsufficientDevices = nameof(InsufficientDevices);
    public const string NodeUnavailable = nameof(NodeUnavailable);
    public const string NodeAffinity = nameof(NodeAffinity);
    public const string Taint = nameof(Taint);
    public const string InsufficientResources = nameof(InsufficientResources);
    public const string HostPort = nameof(HostPort);
    public const string PodAffinity = nameof(PodAffinity);
    public const string PodAntiAffinity = nameof(PodAntiAffinity);
    public const string TopologySpread = nameof(TopologySpread);
    public const string VolumeTopology = nameof(VolumeTopology);
    public const string VolumeUnavailable = nameof(VolumeUnavailable);
    public const string VolumeConflict = nameof(VolumeConflict);
    public const string VolumeLimit = nameof(VolumeLimit);
    public const string AntiCollocation = nameof(AntiCollocation);
    public const string Collocation = nameof(Collocation);
}
