namespace Espp.Placement.Objects;

/// <summary>All that limits where a pod may stand, apart from its requests. Replicas share one instance.</summary>
internal sealed record PodConstraints
{
    public static PodConstraints None { get; } = new();

    public NodeRules Nodes { get; init; } = NodeRules.None;

    public ValueList<HostPort> HostPorts { get; init; } = [];

    public ValueList<PodTerm> Affinity { get; init; } = [];

    public ValueList<PodTerm> AntiAffinity { get; init; } = [];

    /// <summary>Preferred affinity, and preferred anti-affinity with negative weights.</summary>
    public ValueList<Weighted<PodTerm>> Preferred { get; init; } = [];

    /// <summary>Only those that are DoNotSchedule.</summary>
    public ValueList<TopologySpread> Spreads { get; init; } = [];

    /// <summary>Those that are ScheduleAnyway.</summary>
    public ValueList<TopologySpread> PreferredSpreads { get; init; } = [];

    public ValueList<ClaimUse> Claims { get; init; } = [];

    public ValueList<InlineDisk> Disks { get; init; } = [];

    /// <summary>The first hostPath or on-disk emptyDir volume that is not marked safe to evict, in words.</summary>
    public string? LocalVolume { get; init; }

    public ValueList<string> Gates { get; init; } = [];

    public ValueList<ClaimReference> ResourceClaims { get; init; } = [];

    public ValueList<ExtendedRequest> ExtendedRequests { get; init; } = [];

    public bool HasResourceClaims => ResourceClaims.Count > 0;

    /// <summary>Where the pod may stand depends on its own labels and on those of other pods.</summary>
    public bool RelatesToPods => Affinity.Count + AntiAffinity.Count + Spreads.Count > 0;

    /// <summary>It needs something that another pod may hold.</summary>
    public bool UsesPortsOrVolumes => HostPorts.Count + Claims.Count + Disks.Count > 0;
}

internal sealed record HostPort(int Port, string Protocol, string Address)
{
    public const string AnyAddress = "0.0.0.0";

    public bool ConflictsWith(HostPort other) =>
        Port == other.Port
        && Protocol == other.Protocol
        && (Address == other.Address || Address == AnyAddress || other.Address == AnyAddress);
}

/// <summary>A pod affinity or anti-affinity term.</summary>
/// <param name="Selector">Null selects nothing.</param>
/// <param name="Namespaces">With no namespace selector either, the declaring pod's own.</param>
internal sealed record PodTerm(string TopologyKey, LabelSelector? Selector, ValueList<string> Namespaces, LabelSelector? NamespaceSelector);

/// <param name="Selector">Null counts nothing.</param>
internal sealed record TopologySpread(
    string TopologyKey,
    int MaxSkew,
    LabelSelector? Selector,
    int MinDomains,
    bool HonorsAffinity,
    bool HonorsTaints
);

/// <param name="Ephemeral">The claim is made for the pod, and ends with it.</param>
internal sealed record ClaimUse(string Name, bool Ephemeral);

/// <summary>A disk named in the pod itself.</summary>
/// <param name="Shareable">Pods on one node may share it if this holds for all of them.</param>
/// <param name="Driver">The CSI driver whose attach limit it counts against.</param>
/// <param name="Monitors">For Ceph: two images are the same only if they share a monitor.</param>
internal sealed record InlineDisk(string Id, bool Shareable, string? Driver, ValueList<string> Monitors)
{
    public bool ConflictsWith(InlineDisk other) =>
        Id == other.Id && !(Shareable && other.Shareable) && (Monitors.Count == 0 || Monitors.Intersect(other.Monitors).Any());
}
