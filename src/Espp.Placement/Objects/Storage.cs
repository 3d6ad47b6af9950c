namespace Espp.Placement.Objects;

internal sealed record VolumeClaim : ClusterObject
{
    public const string SelectedNodeAnnotation = "volume.kubernetes.io/selected-node";

    public string ClassName { get; init; } = "";

    public string? VolumeName { get; init; }

    /// <summary>The volume controller has completed the binding.</summary>
    public bool IsBound { get; init; }

    public bool IsLost { get; init; }

    public bool IsDeleting { get; init; }

    /// <summary>The node for which a volume is being provisioned.</summary>
    public string? SelectedNode { get; init; }

    public long Size { get; init; }

    public ValueList<string> AccessModes { get; init; } = [];

    public bool IsBlock { get; init; }

    public string? AttributesClass { get; init; }

    public LabelSelector? Selector { get; init; }

    public string? OwnerUid { get; init; }

    public bool IsForOnePod => AccessModes.Contains("ReadWriteOncePod");

    public bool IsForOneNode => AccessModes is ["ReadWriteOnce"];
}

internal sealed record PersistentVolume : ClusterObject
{
    public Labels Labels { get; init; } = Labels.None;

    public string ClassName { get; init; } = "";

    public long Size { get; init; }

    public ValueList<string> AccessModes { get; init; } = [];

    public bool IsBlock { get; init; }

    public string? AttributesClass { get; init; }

    public NodeSelector? NodeAffinity { get; init; }

    /// <summary>The claim that it is bound to or reserved for.</summary>
    public ObjectKey? Claim { get; init; }

    public string? ClaimUid { get; init; }

    public bool IsAvailable { get; init; }

    public bool IsDeleting { get; init; }

    /// <summary>Its data lies on one node.</summary>
    public bool IsNodeLocal { get; init; }

    public Attachment? Attachment { get; init; }
}

/// <summary>A volume as its CSI driver's attach limit counts it.</summary>
internal sealed record Attachment(string Driver, string Handle);

internal sealed record StorageClass : ClusterObject
{
    public string Provisioner { get; init; } = "";

    public bool WaitsForConsumer { get; init; }

    /// <summary>Null is anywhere.</summary>
    public NodeSelector? AllowedTopologies { get; init; }

    public bool CanProvision => Provisioner is not ("" or "kubernetes.io/no-provisioner");
}

internal sealed record CsiNode : ClusterObject
{
    /// <summary>By driver. One that is absent has no limit.</summary>
    public Resources AttachLimits { get; init; } = Resources.None;
}

internal sealed record CsiDriver : ClusterObject
{
    public bool PublishesCapacity { get; init; }

    /// <summary>Its volumes are mounted without being attached, so nothing keeps one to a single node.</summary>
    public bool SkipsAttach { get; init; }
}

internal sealed record StorageCapacity : ClusterObject
{
    public string ClassName { get; init; } = "";

    /// <summary>Null is no node.</summary>
    public LabelSelector? Topology { get; init; }

    public long? LargestVolume { get; init; }
}
