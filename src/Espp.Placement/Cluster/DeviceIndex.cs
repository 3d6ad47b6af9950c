using System.Collections.Immutable;
using Espp.Placement.Common;
using Espp.Placement.Devices;
using Espp.Placement.Objects;

namespace Espp.Placement.Cluster;

/// <summary>Keeps pods' claims and nodes' devices looked up, and says which must be looked up again.</summary>
internal sealed class DeviceIndex(ObjectFinder objects)
{
    private readonly Dictionary<(Type, ObjectKey), HashSet<ObjectKey>> podsByObject = [];
    private readonly Dictionary<PoolId, HashSet<ObjectKey>> claimsByPool = [];
    private readonly Dictionary<ObjectKey, DateTimeOffset> abandonedAt = [];
    private readonly HashSet<ObjectKey> stalePods = [];
    private bool isCatalogStale;

    public DeviceCatalog Catalog { get; private set; } = DeviceCatalog.Empty;

    /// <summary>Those whose devices or allocations have changed. The caller clears it.</summary>
    public HashSet<string> ChangedNodes { get; } = [];

    public ClusterObject Resolve(ClusterObject item) =>
        item switch
        {
            Node node => node.WithDevices(Catalog.OfferedBy(node.Name)),
            Pod pod when MayNeedDevices(pod) => Resolver().Resolve(pod.WithoutDevices()),
            _ => item,
        };

    public void Track(ClusterObject? old, ClusterObject? item)
    {
        switch (item ?? old)
        {
            case DeviceClass or ResourceSlice:
                isCatalogStale = true;
                break;
            case ResourceClaimTemplate template:
                stalePods.UnionWith(PodsOf(typeof(ResourceClaimTemplate), template.Key));
                break;
            case ResourceClaim or AssumedClaim:
                TrackClaim((item ?? old)!.Key, AllocationIn(old), AllocationIn(item));
                break;
            case Pod:
                TrackPod((Pod?)old, (Pod?)item);
                break;
            case Node
                when Catalog.HasClasses
                    && (((Node?)old)?.Labels, ((Node?)old)?.Taints).Equals((((Node?)item)?.Labels, ((Node?)item)?.Taints)) is false:
                // Whether a failing selector stops a pod depends on the nodes that it may use.
                isCatalogStale = true;
                break;
        }
    }

    /// <returns>The pods and nodes to put into the index again.</returns>
    public List<ClusterObject> TakeStale(Func<Type, IEnumerable<ClusterObject>> all)
    {
        List<ClusterObject> stale = [.. stalePods.Select(objects.Find<Pod>).OfType<Pod>()];
        stalePods.Clear();
        if (!isCatalogStale)
        {
            return stale;
        }

        var earlier = Catalog;
        Catalog = new(all(typeof(DeviceClass)).Cast<DeviceClass>(), all(typeof(ResourceSlice)).Cast<ResourceSlice>(), earlier);
        isCatalogStale = false;
        ChangedNodes.UnionWith(all(typeof(Node)).Select(node => node.Name).Where(name => Catalog.On(name) != earlier.On(name)));
        return [.. all(typeof(Node)), .. all(typeof(Pod)).Cast<Pod>().Where(MayNeedDevices)];
    }

    /// <summary>Stands in for each allocation on the node that none of its pods holds: one for a pod that waits, or that has gone.</summary>
    public ImmutableArray<Pod> AbsentClaimants(string node, List<Pod> pods, DateTimeOffset now)
    {
        var claims = Catalog.On(node).Slices.SelectMany(slice => claimsByPool.GetValueOrDefault(slice.Pool) ?? []);
        var held = pods.SelectMany(pod => pod.Devices?.Claims ?? []).Select(claim => claim.Key);
        List<Pod> claimants = [];
        foreach (
            var claim in claims.Except(held).Order().Select(ClaimAt).OfType<ResourceClaim>().Where(claim => claim.Allocation is not null)
        )
        {
            if (IsAbandoned(claim))
            {
                abandonedAt.TryAdd(claim.Key, now);
            }

            claimants.Add(
                new()
                {
                    Key = claim.Key,
                    Uid = $"claim/{claim.Key}",
                    DeletedAt = abandonedAt.TryGetValue(claim.Key, out var since) ? since : null,
                    Devices = new("", Resources.None, [new(claim.Key, ClaimSpec.None, IsShared: true, claim.Allocation)]),
                }
            );
        }

        return [.. claimants];
    }

    private static Allocation? AllocationIn(ClusterObject? item) => ((item as AssumedClaim)?.Claim ?? item as ResourceClaim)?.Allocation;

    private static IEnumerable<(Type, ObjectKey)> LookedUpBy(Pod? pod) =>
        pod?.Devices is null
            ? []
            : pod
                .Devices.Claims.Select(claim => (typeof(ResourceClaim), claim.Key))
                .Concat(
                    pod.Constraints.ResourceClaims.Select(reference => reference.TemplateName)
                        .OfType<string>()
                        .Select(name => (typeof(ResourceClaimTemplate), new ObjectKey(pod.Namespace, name)))
                );

    private bool MayNeedDevices(Pod pod) =>
        pod.Devices is not null
        || pod.Constraints.HasResourceClaims
        || pod.Constraints.ExtendedRequests.Any(request => Catalog.Backing(request.Resource) is not null);

    private ClaimResolver Resolver() =>
        new(Catalog, ClaimAt, objects.Find<ResourceClaimTemplate>, name => objects.Find<Node>(ObjectKey.ClusterScoped(name)), CountsFor);

    private ResourceClaim? ClaimAt(ObjectKey key) => objects.Find<AssumedClaim>(key)?.Claim ?? objects.Find<ResourceClaim>(key);

    private HashSet<ObjectKey> PodsOf(Type kind, ObjectKey key) => podsByObject.GetValueOrDefault((kind, key)) ?? [];

    /// <summary>A shared claim counts for its first pod by name, of those that run if any does.</summary>
    private bool CountsFor(ObjectKey claim, Pod pod) =>
        PodsOf(typeof(ResourceClaim), claim)
            .Where(key => key != pod.Key)
            .Select(objects.Find<Pod>)
            .All(other =>
                other is null
                || (!pod.HoldsRoom, pod.IsTerminating, pod.Key).CompareTo((!other.HoldsRoom, other.IsTerminating, other.Key)) < 0
            );

    /// <summary>Kubernetes frees such a claim's devices in a moment.</summary>
    private bool IsAbandoned(ResourceClaim claim) =>
        (claim.ReservedFor.Count > 0 || claim.IsDeleting)
        && claim.ReservedFor.All(consumer =>
            consumer.IsPod()
            && !(objects.Find<Pod>(new(claim.Namespace, consumer.Name)) is { IsFinished: false } pod && pod.Uid == consumer.Uid)
        );

    private void TrackClaim(ObjectKey key, Allocation? old, Allocation? allocation)
    {
        stalePods.UnionWith(PodsOf(typeof(ResourceClaim), key));
        ChangedNodes.UnionWith(Catalog.NodesOf(old).Concat(Catalog.NodesOf(allocation)));
        abandonedAt.Remove(key);
        foreach (var device in old?.Devices ?? [])
        {
            Forget(claimsByPool, device.Id.Pool, key);
        }

        foreach (var device in ClaimAt(key)?.Allocation?.Devices ?? [])
        {
            claimsByPool.GetOrAdd(device.Id.Pool).Add(key);
        }
    }

    private void TrackPod(Pod? old, Pod? pod)
    {
        foreach (var lookedUp in LookedUpBy(old))
        {
            Forget(podsByObject, lookedUp, old!.Key);
        }

        foreach (var lookedUp in LookedUpBy(pod))
        {
            podsByObject.GetOrAdd(lookedUp).Add(pod!.Key);
        }

        if (
            (old?.Uid, old?.HoldsRoom, old?.IsTerminating, old?.IsFinished)
            == (pod?.Uid, pod?.HoldsRoom, pod?.IsTerminating, pod?.IsFinished)
        )
        {
            return;
        }

        foreach (var claim in (pod?.Devices ?? old?.Devices)?.Claims ?? [])
        {
            ChangedNodes.UnionWith(Catalog.NodesOf(claim.Allocation));
            stalePods.UnionWith(claim.IsShared ? PodsOf(typeof(ResourceClaim), claim.Key) : []);
        }
    }

    private static void Forget<TKey>(Dictionary<TKey, HashSet<ObjectKey>> index, TKey key, ObjectKey member)
        where TKey : notnull
    {
        index.GetValueOrDefault(key)?.Remove(member);
        if (index.GetValueOrDefault(key) is { Count: 0 })
        {
            index.Remove(key);
        }
    }
}
