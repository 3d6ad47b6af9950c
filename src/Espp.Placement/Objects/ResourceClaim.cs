namespace Espp.Placement.Objects;

internal sealed record ResourceClaim : ClusterObject
{
    public const string Finalizer = "resource.kubernetes.io/delete-protection";
    public const int MostDevices = 32;
    public const int MostConsumers = 256;

    public string ResourceVersion { get; init; } = "";

    public ValueList<string> Finalizers { get; init; } = [];

    public bool IsDeleting { get; init; }

    public string? OwnerUid { get; init; }

    public ClaimSpec Spec { get; init; } = ClaimSpec.None;

    public Allocation? Allocation { get; init; }

    public ValueList<ClaimConsumer> ReservedFor { get; init; } = [];

    /// <summary>As Kubernetes leaves it once that pod has gone: the last consumer takes the allocation with it.</summary>
    public ResourceClaim Without(string podUid)
    {
        ValueList<ClaimConsumer> left = [.. ReservedFor.Where(consumer => consumer.Uid != podUid)];
        return this with { ReservedFor = left, Allocation = left.Count == 0 ? null : Allocation };
    }
}

internal sealed record ResourceClaimTemplate : ClusterObject
{
    public ClaimSpec Spec { get; init; } = ClaimSpec.None;
}

/// <summary>A claim as we are writing it. It holds its devices until the watch shows that, and exists only in the leader's memory.</summary>
internal sealed record AssumedClaim(ResourceClaim Claim) : ClusterObject;

internal sealed record ClaimConsumer(string Resource, string Name, string Uid, string? ApiGroup = null)
{
    public bool IsPod() => this is { Resource: Resources.Pods, ApiGroup: null };
}

/// <param name="Requests">Each request's alternatives, in order of preference.</param>
internal sealed record ClaimSpec(ValueList<ValueList<DeviceRequest>> Requests)
{
    public static ClaimSpec None { get; } = new(ValueList<ValueList<DeviceRequest>>.Empty);

    public ValueList<AttributeMatch> Matches { get; init; } = [];

    public ValueList<ClaimConfig> Config { get; init; } = [];

    /// <summary>The first field that we do not honour.</summary>
    public string? UnsupportedField { get; init; }

    public DeviceRequest? Request(string name) =>
        Requests.SelectMany(alternatives => alternatives).FirstOrDefault(request => request.Name == name);
}

/// <param name="Name">For one of several alternatives, "request/alternative".</param>
/// <param name="Count">Null is all that match on the node.</param>
internal sealed record DeviceRequest(string Name, string ClassName, int? Count)
{
    public ValueList<string> Selectors { get; init; } = [];

    public ValueList<Toleration> Tolerations { get; init; } = [];

    /// <summary>An allocation repeats them, with fields that placement does not read.</summary>
    public string? TolerationsJson { get; init; }

    public ValueList<KeyValuePair<string, decimal>> Capacity { get; init; } = [];

    /// <summary>The extended resource that it stands for. A node whose device plugin offers that needs no claim.</summary>
    public string? ExtendedResource { get; init; }

    /// <summary>An empty list means every request.</summary>
    public bool IsAmong(ValueList<string> names) => names.Count == 0 || names.Contains(Name) || names.Contains(Name.Split('/')[0]);
}

/// <summary>The devices of these requests must all have one value of the attribute.</summary>
internal sealed record AttributeMatch(string Attribute, ValueList<string> Requests);

internal sealed record ClaimConfig(ValueList<string> Requests, string OpaqueJson);

/// <param name="Nodes">Null is any node.</param>
internal sealed record Allocation(ValueList<AllocatedDevice> Devices, NodeSelector? Nodes)
{
    public bool HasBindingConditions { get; init; }

    public bool Reaches(Node node) => Nodes?.Matches(node) ?? true;
}

/// <param name="Consumed">By capacity, for a share of a device; null for all of it.</param>
internal sealed record AllocatedDevice(string Request, DeviceId Id, ValueList<KeyValuePair<string, decimal>>? Consumed);
