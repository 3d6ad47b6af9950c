using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Cluster;

/// <summary>Takes objects as they change and gives snapshots, at a cost that follows the change and not the cluster. For one thread at a time.</summary>
internal sealed class ClusterIndex
{
    private readonly bool viaExtender;
    private readonly IReadOnlyCollection<string> aliases;
    private readonly Dependencies dependencies = new();
    private readonly Dictionary<Type, ImmutableDictionary<ObjectKey, ClusterObject>.Builder> objects = [];
    private readonly ImmutableSortedDictionary<string, NodeLoad>.Builder loads = ImmutableSortedDictionary.CreateBuilder<string, NodeLoad>(
        StringComparer.Ordinal
    );
    private readonly ImmutableDictionary<SetKey, PodSet>.Builder sets = ImmutableDictionary.CreateBuilder<SetKey, PodSet>();
    private readonly ImmutableSortedDictionary<SetKey, PodSet>.Builder unsettled = ImmutableSortedDictionary.CreateBuilder<
        SetKey,
        PodSet
    >();
    private readonly Dictionary<string, List<Pod>> podsByNode = [];
    private readonly HashSet<string> changedNodes = [];
    private readonly Membership membership;
    private readonly DeviceIndex devices;
    private readonly RecentPods recent = new();
    private readonly QueueIndex queues = new();
    private ImmutableDictionary<ObjectKey, Pod> nominated = [];
    private GroupMembers groupMembers = GroupMembers.None;
    private ClusterSnapshot? current;
    private long version;
    private long roomVersion;

    /// <param name="viaExtender">Whether sets may hold pods of another scheduler, which the extender steers.</param>
    /// <param name="aliases">Further scheduler names that are ours.</param>
    public ClusterIndex(bool viaExtender = false, IReadOnlyCollection<string>? aliases = null)
    {
        (this.viaExtender, this.aliases) = (viaExtender, aliases ?? []);
        var finder = new ObjectFinder((kind, key) => objects.GetValueOrDefault(kind)?.GetValueOrDefault(key));
        (membership, devices) = (new(finder), new(finder));
    }

    public static ClusterIndex Of(IEnumerable<ClusterObject> objects, bool viaExtender = false, IReadOnlyCollection<string>? aliases = null)
    {
        var index = new ClusterIndex(viaExtender, aliases);
        var byIsPod = objects.ToLookup(item => item is Pod);
        foreach (var item in byIsPod[false])
        {
            index.Put(item);
        }

        // With the selectors in place, each pod is matched once.
        index.membership.ApplyNewSelectors();
        foreach (var pod in byIsPod[true])
        {
            index.Put(pod);
        }

        return index;
    }

    /// <returns>Whether anything changed.</returns>
    public bool Put(ClusterObject item)
    {
        item = item is Pod pod && aliases.Contains(pod.SchedulerName) ? pod with { HasAliasOfOurs = true } : item;
        item = devices.Resolve(item);
        var ofKind = OfKind(item.GetType());
        var old = ofKind.GetValueOrDefault(item.Key);
        if (item.Equals(old))
        {
            return false;
        }

        ofKind[item.Key] = item;
        Track(old, item);
        DropAssumptionIfSeen(item);
        return true;
    }

    /// <returns>Whether anything changed.</returns>
    public bool Remove(Type kind, ObjectKey key)
    {
        if (!OfKind(kind).Remove(key, out var old))
        {
            return false;
        }

        Track(old, null);
        return true;
    }

    /// <summary>Makes a full list the truth: what it lacks was deleted.</summary>
    /// <returns>Whether anything changed.</returns>
    public bool Replace(Type kind, IReadOnlyCollection<ClusterObject> items)
    {
        var hasChanged = false;
        foreach (var key in OfKind(kind).Keys.Except(items.Select(item => item.Key)).ToList())
        {
            hasChanged |= Remove(kind, key);
        }

        foreach (var item in items)
        {
            hasChanged |= Put(item);
        }

        return hasChanged;
    }

    public ClusterSnapshot Snapshot(DateTimeOffset now)
    {
        if (current is not null)
        {
            return current;
        }

        devices.TakeStale(kind => OfKind(kind).Values).ForEach(stale => Put(stale));
        RebuildLoads(now);
        var isReshaped = queues.UpdateTree(OfKind(typeof(ServiceQueue)).Values.Cast<ServiceQueue>());
        membership.Changed.UnionWith(isReshaped ? sets.Keys : []);
        var bare = new ClusterSnapshot
        {
            Objects = objects.ToImmutableDictionary(kind => kind.Key, kind => kind.Value.ToImmutable()),
            Nodes = loads.ToImmutable(),
            Devices = devices.Catalog,
            Queues = queues.State,
        };
        RebuildSets(new SetBuilder(bare, membership, dependencies, viaExtender, now));
        return current = bare with
        {
            Sets = sets.ToImmutable(),
            Unsettled = unsettled.ToImmutable(),
            SetsByPod = membership.SetsByPod,
            Nominated = nominated,
            RecentRequests = recent.OldestFirst,
            GroupMembers = groupMembers,
            Queues = queues.State,
            Version = version,
            RoomVersion = roomVersion,
        };
    }

    private static bool IsChosenOnlyByName(ClusterObject? serviceClass) =>
        serviceClass is null or ServiceClass { Spec: { Default: false, PriorityClassNames.Count: 0 } };

    private ImmutableDictionary<ObjectKey, ClusterObject>.Builder OfKind(Type kind) =>
        objects.TryGetValue(kind, out var ofKind) ? ofKind : objects[kind] = ImmutableDictionary.CreateBuilder<ObjectKey, ClusterObject>();

    private void DropAssumptionIfSeen(ClusterObject item)
    {
        if (
            item is ResourceClaim or AssumedClaim
            && OfKind(typeof(ResourceClaim)).GetValueOrDefault(item.Key) is ResourceClaim { Allocation: not null }
        )
        {
            Remove(typeof(AssumedClaim), item.Key);
        }
    }

    private void Track(ClusterObject? old, ClusterObject? item)
    {
        current = null;
        devices.Track(old, item);
        switch (item ?? old)
        {
            // A group's or a queue's status is our own output.
            case PlacementPlan or ResourceQuota:
            case ServiceQueue
                when old is ServiceQueue was && item is ServiceQueue queue && (was.Spec, was.Fault) == (queue.Spec, queue.Fault):
            case PodGroup when old is PodGroup before && item is PodGroup after && before with { Status = after.Status } == after:
                return;
            case Pod:
                TrackPod((Pod?)old, (Pod?)item);
                return;
            case ResourceClaim or AssumedClaim when old is not (ResourceClaim { Allocation: not null } or AssumedClaim):
                // No device was freed. The claim's pods change with it.
                return;
            case ElasticService service:
                TrackService(SetKey.Service(service.Key), (ElasticService?)old, (ElasticService?)item);
                return;
            case GangOwner:
                TrackOwner((GangOwner?)old, (GangOwner?)item);
                return;
            case DisruptionBudget budget:
                TrackBudget(budget.Namespace, (DisruptionBudget?)old, (DisruptionBudget?)item);
                return;
            case VirtualMachineInstance instance:
                MarkSetsOn(instance.NodeName ?? "", pod => pod.VirtualMachine == instance.Name);
                break;
            case ServiceQueue:
                queues.Track((ServiceQueue?)old, (ServiceQueue?)item);
                break;
            case Node node:
                queues.Track((Node?)old, (Node?)item);
                changedNodes.Add(node.Name);
                var hasNewReadiness = ((Node?)old)?.Ready != ((Node?)item)?.Ready;
                MarkSetsOn(node.Name, pod => hasNewReadiness || pod.VirtualMachine is not null);
                break;
            case SteeredScheduler scheduler:
                membership.ReassignPodsOf(scheduler.Name);
                break;
            case ServiceClass serviceClass when IsChosenOnlyByName(old) && IsChosenOnlyByName(item):
                membership.Changed.UnionWith(
                    sets.Values.Where(set => set.Hold is not null || set.Class.Name == serviceClass.Name).Select(set => set.Key)
                );
                break;
            case ServiceClass or PriorityClass:
                membership.Changed.UnionWith(sets.Keys);
                break;
            case ClusterNamespace ns:
                membership.Changed.UnionWith(sets.Keys.Where(set => set.Object.Namespace == ns.Name));
                break;
            case PodGroup or VolcanoQueue or ResourceClaimTemplate:
                membership.Changed.UnionWith(dependencies.On((item ?? old)!));
                break;
        }

        version++;
        roomVersion++;
    }

    private void TrackOwner(GangOwner? old, GangOwner? owner)
    {
        var latest = (owner ?? old)!;
        membership.Changed.UnionWith(dependencies.On(latest));
        if (AutomaticGangs.ChangesMembers(old, owner))
        {
            membership.OwnerChanged(latest.Key);
        }

        if (latest is WorkloadOwner)
        {
            membership.Changed.UnionWith(membership.Owners.Update((WorkloadOwner?)old, (WorkloadOwner?)owner));
        }

        version += latest is Job or OperatorWorkload ? 1 : 0;
    }

    private void MarkSetsOn(string node, Func<Pod, bool> concerns) =>
        membership.Changed.UnionWith((podsByNode.GetValueOrDefault(node) ?? []).Where(concerns).SelectMany(pod => membership.SetsOf(pod)));

    /// <summary>A service reports a budget that is miscounted, which depends on the budget's spec and not on its status.</summary>
    private void TrackBudget(string ns, DisruptionBudget? old, DisruptionBudget? budget)
    {
        static LabelSelector? ScaledSelector(DisruptionBudget? of) => of is { DependsOnScale: true } ? of.Selector : null;
        version++;
        if (ScaledSelector(old) != ScaledSelector(budget))
        {
            membership.Changed.UnionWith(sets.Keys.Where(set => set.Kind == SetKind.ElasticService && set.Object.Namespace == ns));
        }
    }

    private void TrackNomination(Pod? old, Pod? pod)
    {
        if (pod is { NominatedNode: not null, IsFinished: false, IsTerminating: false })
        {
            nominated = nominated.SetItem(pod.Key, pod);
            roomVersion += old?.NominatedNode == pod.NominatedNode ? 0 : 1;
        }
        else if (old?.NominatedNode is not null)
        {
            nominated = nominated.Remove(old.Key);
            roomVersion++;
        }
    }

    private void TrackPod(Pod? old, Pod? pod)
    {
        TrackNomination(old, pod);
        recent.Update(old, pod);
        groupMembers = groupMembers.Without(old).With(pod);

        // Only our own bind leaves this annotation, so a new leader need not wait for that scheduler's next call.
        if (viaExtender && pod is { IsOurs: false } && pod.Annotations.ContainsKey(Names.ActionAnnotation))
        {
            Put(SteeredScheduler.Named(pod.SchedulerName));
        }
        if (old is { HoldsRoom: true, NodeName: { } from })
        {
            podsByNode[from].RemoveAll(other => ReferenceEquals(other, old));
            changedNodes.Add(from);
            var holdsTheSame =
                pod is { HoldsRoom: true }
                && pod.Uid == old.Uid
                && pod.IsTerminating == old.IsTerminating
                && pod.Requests.Equals(old.Requests)
                && pod.Labels.Equals(old.Labels);
            roomVersion += holdsTheSame ? 0 : 1;
        }

        if (pod is { HoldsRoom: true, NodeName: { } to })
        {
            podsByNode.GetOrAdd(to).Add(pod);
            changedNodes.Add(to);
        }

        if (pod is null)
        {
            membership.Remove(old!);
        }
        else
        {
            membership.Put(pod);
        }

        // The pending reason is our own output.
        version += pod is not null && old is not null && pod.Equals(old with { Unscheduled = pod.Unscheduled }) ? 0 : 1;
    }

    private void TrackService(SetKey key, ElasticService? old, ElasticService? service)
    {
        static IEnumerable<LabelSelector> Selectors(ElasticService? of) =>
            of?.Spec.Components.Select(component => component.Selector).OfType<LabelSelector>() ?? [];

        if (!Selectors(old).SequenceEqual(Selectors(service)))
        {
            membership.SetSelectors(key, Selectors(service));
        }

        membership.Changed.Add(key);
    }

    private void RebuildLoads(DateTimeOffset now)
    {
        changedNodes.UnionWith(devices.ChangedNodes);
        devices.ChangedNodes.Clear();
        foreach (var name in changedNodes)
        {
            var pods = podsByNode.GetValueOrDefault(name) ?? [];
            if (OfKind(typeof(Node)).GetValueOrDefault(ObjectKey.ClusterScoped(name)) is Node node)
            {
                loads[name] = new(node, [.. pods])
                {
                    Devices = devices.Catalog.On(name),
                    AbsentClaimants = devices.AbsentClaimants(name, pods, now),
                };
            }
            else
            {
                loads.Remove(name);
            }

            if (pods.Count == 0)
            {
                podsByNode.Remove(name);
            }
        }

        changedNodes.Clear();
    }

    private void RebuildSets(SetBuilder builder)
    {
        membership.ApplyNewSelectors();
        membership.ApplyChangedOwners();
        foreach (var key in membership.Changed)
        {
            var set = builder.Build(key);
            var old = sets.GetValueOrDefault(key);
            var isEquivalent = set?.IsEquivalentTo(old) ?? old is null;
            version += isEquivalent ? 0 : 1;
            queues.Track(old, set);
            unsettled.Remove(key);
            if (set is null)
            {
                sets.Remove(key);
                continue;
            }

            sets[key] = set;
            if (!set.IsSettled)
            {
                unsettled[key] = set;
            }
        }

        membership.Changed.Clear();
        queues.Settle();
    }
}
