namespace Espp.Placement.Objects.Reading;

internal static class StorageReader
{
    /// <summary>The in-tree disks that CSI drivers have taken over.</summary>
    private static readonly (string Source, string IdField, string Provisioner, string Driver)[] Migrated =
    [
        ("awsElasticBlockStore", "volumeID", "kubernetes.io/aws-ebs", "ebs.csi.aws.com"),
        ("gcePersistentDisk", "pdName", "kubernetes.io/gce-pd", "pd.csi.storage.gke.io"),
        ("azureDisk", "diskURI", "kubernetes.io/azure-disk", "disk.csi.azure.com"),
        ("cinder", "volumeID", "kubernetes.io/cinder", "cinder.csi.openstack.org"),
        ("portworxVolume", "volumeID", "kubernetes.io/portworx-volume", "pxd.portworx.com"),
    ];

    public static VolumeClaim Claim(Field json)
    {
        var spec = json["spec"];
        var volume = spec["volumeName"].Text is { Length: > 0 } name ? name : null;
        return new()
        {
            Key = json.NamespacedKey(),
            Uid = json.Uid(),
            ClassName = ClassName(json),
            VolumeName = volume,
            IsBound = volume is not null && json.Annotation("pv.kubernetes.io/bind-completed").Exists,
            IsLost = json["status"]["phase"].Text == "Lost",
            IsDeleting = json.IsDeleting(),
            SelectedNode = json.Annotation(VolumeClaim.SelectedNodeAnnotation).WordOrNull,
            Size = spec["resources"]["requests"][Resources.Storage].AsAmount(Resources.Storage) ?? 0,
            AccessModes = Pool.Share(spec["accessModes"].Words),
            IsBlock = spec["volumeMode"].Text == "Block",
            AttributesClass = spec["volumeAttributesClassName"].WordOrNull,
            Selector = spec["selector"].AsSelector(),
            OwnerUid = json.Controller()?.Uid,
        };
    }

    public static PersistentVolume Volume(Field json)
    {
        var spec = json["spec"];
        var affinity = spec["nodeAffinity"]["required"].AsNodeSelector();
        var claim = spec["claimRef"];
        return new()
        {
            Key = json.ClusterKey(),
            Uid = json.Uid(),
            Labels = json["metadata"]["labels"].AsLabels(),
            ClassName = ClassName(json),
            Size = spec["capacity"][Resources.Storage].AsAmount(Resources.Storage) ?? 0,
            AccessModes = Pool.Share(spec["accessModes"].Words),
            IsBlock = spec["volumeMode"].Text == "Block",
            AttributesClass = spec["volumeAttributesClassName"].WordOrNull,
            NodeAffinity = affinity is null ? null : Pool.Share(affinity),
            Claim = claim.Exists ? new ObjectKey(claim["namespace"].Word, claim["name"].Text ?? "") : null,
            ClaimUid = claim["uid"].Text is { Length: > 0 } uid ? uid : null,
            IsAvailable = json["status"]["phase"].Text is null or "Available",
            IsDeleting = json.IsDeleting(),
            IsNodeLocal = spec["local"].Exists || spec["hostPath"].Exists || (affinity?.Terms.Any(NamesANode) ?? false),
            Attachment = spec["csi"].Exists ? new(spec["csi"]["driver"].Word, spec["csi"]["volumeHandle"].Text ?? "") : MigratedDisk(spec),
        };
    }

    public static StorageClass Class(Field json)
    {
        var provisioner = json["provisioner"].Word;
        var topologies = json["allowedTopologies"]
            .List(term => new NodeTerm(
                term["matchLabelExpressions"]
                    .List(label => new LabelRequirement
                    {
                        Key = label["key"].Word,
                        Operator = "In",
                        Values = label["values"].Words,
                    }),
                []
            ));
        return new()
        {
            Key = json.ClusterKey(),
            Uid = json.Uid(),
            Provisioner = Migrated.FirstOrDefault(disk => disk.Provisioner == provisioner).Driver ?? provisioner,
            WaitsForConsumer = json["volumeBindingMode"].OneOf("Immediate", "WaitForFirstConsumer") == "WaitForFirstConsumer",
            AllowedTopologies = topologies.Count == 0 ? null : new(topologies),
        };
    }

    public static CsiNode CsiNode(Field json) =>
        new()
        {
            Key = json.ClusterKey(),
            Uid = json.Uid(),
            AttachLimits = Pool.Share(
                Resources.KeepingZeros(
                    from driver in json["spec"]["drivers"].Items
                    let limit = driver["allocatable"]["count"].Count
                    where limit is not null
                    select KeyValuePair.Create(driver["name"].Word, (long)limit)
                )
            ),
        };

    public static CsiDriver CsiDriver(Field json) =>
        new()
        {
            Key = json.ClusterKey(),
            Uid = json.Uid(),
            SkipsAttach = json["spec"]["attachRequired"].Text == "false",
            PublishesCapacity = json["spec"]["storageCapacity"].IsTrue,
        };

    public static StorageCapacity Capacity(Field json) =>
        new()
        {
            Key = json.NamespacedKey(),
            Uid = json.Uid(),
            ClassName = json["storageClassName"].Word,
            Topology = json["nodeTopology"].AsSelector(),
            LargestVolume = (json["maximumVolumeSize"].Exists ? json["maximumVolumeSize"] : json["capacity"]) switch
            {
                { Text: ['-', ..] } => null,
                var size => size.AsAmount(Resources.Storage),
            },
        };

    /// <summary>The disk that a pod's volume names, if it is one that can conflict or counts against an attach limit.</summary>
    public static InlineDisk? Disk(Field volume)
    {
        if (volume["iscsi"] is { Exists: true } iscsi)
        {
            return new($"iscsi/{iscsi["iqn"].Text}", iscsi["readOnly"].IsTrue, null, []);
        }

        if (volume["rbd"] is { Exists: true } rbd)
        {
            return new($"rbd/{rbd["pool"].Text ?? "rbd"}/{rbd["image"].Text}", rbd["readOnly"].IsTrue, null, rbd["monitors"].Words);
        }

        var shareable = volume["gcePersistentDisk"] is { Exists: true } gce
            ? gce["readOnly"].IsTrue
            : !volume["awsElasticBlockStore"].Exists;
        return MigratedDisk(volume) is { } disk ? new(disk.Handle, shareable, disk.Driver, []) : null;
    }

    private static Attachment? MigratedDisk(Field volume)
    {
        foreach (var (source, idField, _, driver) in Migrated)
        {
            if (volume[source].Exists)
            {
                return new(driver, $"{source}/{volume[source][idField].Text}");
            }
        }

        return null;
    }

    private static string ClassName(Field json) =>
        (json.Annotation("volume.beta.kubernetes.io/storage-class") is { Exists: true } old ? old : json["spec"]["storageClassName"]).Word;

    /// <summary>CSI drivers of local disks each have a key of their own, such as topology.topolvm.io/node.</summary>
    private static bool NamesANode(NodeTerm term) =>
        term.Fields.Count > 0
        || term.Expressions.Any(requirement =>
            requirement is { Operator: "In", Values.Count: 1 } && requirement.Key.Split('/')[^1] is "hostname" or "node" or "nodename"
        );
}
