using System.Collections.Concurrent;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;

namespace Espp.Placement.Filters;

/// <summary>A claim that is bound only once its first pod has a node.</summary>
internal sealed record WaitingClaim(VolumeClaim Claim, StorageClass Class);

/// <summary>A pod's claims and disks, looked up.</summary>
/// <param name="Waiting">Smallest first, the order in which kube-scheduler matches them.</param>
/// <param name="Exclusive">The claims that are ReadWriteOncePod.</param>
/// <param name="SingleNode">The ReadWriteOnce claims whose disk can be attached to only one node at a time.</param>
/// <param name="Failure">Why the claims let the pod stand nowhere.</param>
internal sealed record PodVolumes(
    List<PersistentVolume> Bound,
    List<WaitingClaim> Waiting,
    List<ObjectKey> Exclusive,
    List<ObjectKey> SingleNode,
    HashSet<Attachment> Attachments,
    FilterFailure? Failure
)
{
    public static PodVolumes None { get; } = new([], [], [], [], [], null);
}

/// <summary>A snapshot's storage objects, indexed on first use.</summary>
internal sealed class StorageIndex(ClusterSnapshot snapshot)
{
    private readonly ConcurrentDictionary<(string, ValueList<ClaimUse>, ValueList<InlineDisk>), PodVolumes> byPod = [];

    /// <summary>Volumes that no claim has, smallest first. Local ones are filed under their host, since there may be thousands.</summary>
    private ILookup<(string Class, string? Host), PersistentVolume> Unclaimed =>
        field ??= snapshot
            .All<PersistentVolume>()
            .Where(volume => volume is { Claim: null, IsAvailable: true, IsDeleting: false })
            .OrderBy(volume => volume.Size)
            .ThenBy(volume => volume.Key)
            .ToLookup(volume => (volume.ClassName, OnlyHost(volume)));

    private HashSet<string> UnclaimedClasses => field ??= [.. Unclaimed.Select(volumes => volumes.Key.Class)];

    private ILookup<ObjectKey?, PersistentVolume> Reserved =>
        field ??= snapshot.All<PersistentVolume>().Where(volume => volume.Claim is not null).ToLookup(volume => volume.Claim);

    private ILookup<(string Class, string? Label, string? Value), StorageCapacity> Capacities =>
        field ??= snapshot
            .All<StorageCapacity>()
            .ToLookup(capacity =>
                capacity.Topology is { MatchLabels.Entries: [var (label, value), ..] }
                    ? (capacity.ClassName, label, value)
                    : (capacity.ClassName, (string?)null, (string?)null)
            );

    public PodVolumes VolumesOf(Pod pod) =>
        pod.Constraints is { Claims.Count: 0, Disks.Count: 0 }
            ? PodVolumes.None
            : byPod.GetOrAdd((pod.Namespace, pod.Constraints.Claims, pod.Constraints.Disks), _ => Resolve(pod));

    public bool HasUnclaimed(string className) => UnclaimedClasses.Contains(className);

    public PersistentVolume? ReservedFor(VolumeClaim claim) =>
        Reserved[claim.Key]
            .FirstOrDefault(volume =>
                volume.ClassName == claim.ClassName
                && (volume.ClaimUid ?? claim.Uid) == claim.Uid
                && !volume.IsDeleting
                && Holds(volume, claim)
            );

    /// <summary>The existing volumes that could serve a claim on a node, best first.</summary>
    public IEnumerable<PersistentVolume> Candidates(VolumeClaim claim, Node node)
    {
        var candidates = ReservedFor(claim) is { } reserved
            ? [reserved]
            : UnclaimedNear(claim.ClassName, node)
                .Where(volume =>
                    Holds(volume, claim)
                    && (claim.Selector?.Matches(volume.Labels) ?? true)
                    && claim.AccessModes.All(volume.AccessModes.Contains)
                );
        return candidates.Where(volume => volume.NodeAffinity?.Matches(node) ?? true);
    }

    /// <summary>Whether the class's driver could make a volume for the claim on a node.</summary>
    public bool CanProvision(WaitingClaim waiting, Node node)
    {
        var (claim, storageClass) = waiting;
        if (!storageClass.CanProvision || storageClass.AllowedTopologies?.Matches(node) is false)
        {
            return false;
        }

        return claim.Size == 0
            || snapshot.Find<CsiDriver>(ObjectKey.ClusterScoped(storageClass.Provisioner)) is not { PublishesCapacity: true }
            || node.Labels.SelectMany(label => Capacities[(claim.ClassName, label.Key, label.Value)])
                .Concat(Capacities[(claim.ClassName, null, null)])
                .Any(capacity => capacity.LargestVolume >= claim.Size && capacity.Topology?.Matches(node.Labels) is true);
    }

    public long? AttachLimit(Node node, string driver) =>
        snapshot.Find<CsiNode>(node.Key) is { } csiNode && csiNode.AttachLimits.TryGetValue(driver, out var limit) ? limit : null;

    public HashSet<Attachment> Attached(NodeLoad load, string driver) =>
        [.. load.Pods.SelectMany(pod => VolumesOf(pod).Attachments).Where(attachment => attachment.Driver == driver)];

    private static bool Holds(PersistentVolume volume, VolumeClaim claim) =>
        volume.Size >= claim.Size && volume.IsBlock == claim.IsBlock && volume.AttributesClass == claim.AttributesClass;

    private static string? OnlyHost(PersistentVolume volume) =>
        volume.NodeAffinity?.Terms is [{ Expressions: [{ Key: Node.HostnameLabel, Operator: "In", Values: [var host] }] }] ? host : null;

    private IEnumerable<PersistentVolume> UnclaimedNear(string className, Node node) =>
        node.Labels[Node.HostnameLabel] is { } host && Unclaimed.Contains((className, host))
            ? Unclaimed[(className, host)].Concat(Unclaimed[(className, null)]).OrderBy(volume => volume.Size)
            : Unclaimed[(className, null)];

    private PodVolumes Resolve(Pod pod)
    {
        var volumes = new PodVolumes(
            [],
            [],
            [],
            [],
            [.. pod.Constraints.Disks.Where(disk => disk.Driver is not null).Select(disk => new Attachment(disk.Driver!, disk.Id))],
            null
        );
        foreach (var use in pod.Constraints.Claims)
        {
            var fault = snapshot.Find<VolumeClaim>(new(pod.Namespace, use.Name)) is { } claim ? Include(claim, volumes) : "does not exist";
            if (fault is not null && volumes.Failure is null)
            {
                volumes = volumes with { Failure = new(Constraint.VolumeClaim, $"claim {use.Name} {fault}", LacksRoom: false) };
            }
        }

        return volumes with
        {
            Waiting = [.. volumes.Waiting.OrderBy(waiting => waiting.Claim.Size)],
        };
    }

    /// <returns>What is wrong with the claim. It is included all the same, as a running pod still holds its attachment.</returns>
    private string? Include(VolumeClaim claim, PodVolumes volumes)
    {
        var volume = claim.VolumeName is null ? null : snapshot.Find<PersistentVolume>(ObjectKey.ClusterScoped(claim.VolumeName));
        var storageClass = snapshot.Find<StorageClass>(ObjectKey.ClusterScoped(claim.ClassName));
        var waits = claim.VolumeName is null && storageClass is { WaitsForConsumer: true };
        if (claim.IsForOnePod)
        {
            volumes.Exclusive.Add(claim.Key);
        }

        if (
            (volume is not null || storageClass is null ? volume?.Attachment : new(storageClass.Provisioner, claim.Key.ToString())) is
            { } attachment
        )
        {
            volumes.Attachments.Add(attachment);
            if (claim.IsForOneNode && snapshot.Find<CsiDriver>(ObjectKey.ClusterScoped(attachment.Driver))?.SkipsAttach != true)
            {
                volumes.SingleNode.Add(claim.Key);
            }
        }

        if (volume is not null)
        {
            volumes.Bound.Add(volume);
        }
        else if (waits)
        {
            volumes.Waiting.Add(new(claim, storageClass!));
        }

        return claim.IsLost ? "has lost its volume"
            : claim.IsDeleting ? "is being deleted"
            : waits ? null
            : !claim.IsBound ? "is not bound yet"
            : volume is null ? $"is bound to volume {claim.VolumeName}, which does not exist"
            : null;
    }
}
