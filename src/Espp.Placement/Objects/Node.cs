namespace Espp.Placement.Objects;

internal sealed record Node : ClusterObject
{
    public const string HostnameLabel = "kubernetes.io/hostname";
    public const string ZoneLabel = "topology.kubernetes.io/zone";

    public Labels Labels { get; init; } = Labels.None;

    public Resources Allocatable { get; init; } = Resources.None;

    /// <summary>The part of <see cref="Allocatable"/> that the cluster index has added for the devices in its ResourceSlices.</summary>
    public Resources Devices { get; init; } = Resources.None;

    /// <summary>False only where the Ready condition is False or Unknown.</summary>
    public bool Ready { get; init; } = true;

    /// <summary>Hourly cost of keeping the node on, from the annotation espp.dev/opening-cost.</summary>
    public double OpeningCost { get; init; }

    /// <summary>By resource, from the annotation espp.dev/size-factors. Each is above 1: see <see cref="SizeOf"/>.</summary>
    public ValueList<KeyValuePair<string, double>> SizeFactors { get; init; } = [];

    /// <summary>What is wrong with an annotation of ours, which is then ignored.</summary>
    public string? Fault { get; init; }

    public bool Cordoned { get; init; }

    public ValueList<Taint> Taints { get; init; } = [];

    public ValueList<string> DeclaredFeatures { get; init; } = [];

    /// <summary>What the kubelet itself offers of a resource.</summary>
    public long OwnAllocatable(string resource) => Allocatable[resource] - Devices[resource];

    public Node WithDevices(Resources devices) =>
        devices.Equals(Devices) ? this : this with { Allocatable = Allocatable - Devices + devices, Devices = devices };

    /// <summary>The room that a request takes here. It is never less than the request, since that is what the kubelet admits by.</summary>
    public long SizeOf(string resource, long request) =>
        SizeFactors.Count == 0 ? request : (long)Math.Ceiling(request * (decimal)SizeFactor(resource));

    public double SizeFactor(string resource)
    {
        foreach (var (name, factor) in SizeFactors)
        {
            if (name == resource)
            {
                return factor;
            }
        }

        return 1;
    }

    /// <summary>The node's value of a topology key. A node without a hostname label is still a host of its own.</summary>
    public string? Domain(string topologyKey) => Labels[topologyKey] ?? (topologyKey == HostnameLabel ? Name : null);
}
