using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Objects;

namespace Espp.Placement.Cluster;

/// <summary>Which sets claim which pods, kept up to date one change at a time.</summary>
internal sealed class Membership
{
    private readonly ImmutableDictionary<ObjectKey, ImmutableArray<SetKey>>.Builder setsByPod = ImmutableDictionary.CreateBuilder<
        ObjectKey,
        ImmutableArray<SetKey>
    >();
    private readonly Dictionary<SetKey, Dictionary<string, Pod>> members = [];
    private readonly Dictionary<string, Dictionary<string, Pod>> podsByNamespace = [];
    private readonly SelectorIndex<SetKey> selectors = new();
    private readonly Dictionary<string, SelectorIndex<SetKey>> newSelectorsByNamespace = [];

    public Membership() => Owners = new(selectors);

    public OwnerIndex Owners { get; }

    /// <summary>The sets whose pods changed. The reader clears it.</summary>
    public HashSet<SetKey> Changed { get; } = [];

    public ImmutableDictionary<ObjectKey, ImmutableArray<SetKey>> SetsByPod => setsByPod.ToImmutable();

    public IReadOnlyCollection<Pod> PodsOf(SetKey set) => (IReadOnlyCollection<Pod>?)members.GetValueOrDefault(set)?.Values ?? [];

    public ImmutableArray<SetKey> SetsOf(Pod pod) => setsByPod.GetValueOrDefault(pod.Key, []);

    public void Put(Pod pod)
    {
        podsByNamespace.GetOrAdd(pod.Namespace)[pod.Name] = pod;
        Assign(pod, MatchingSets(pod));
    }

    public void Remove(Pod pod)
    {
        var neighbours = podsByNamespace[pod.Namespace];
        neighbours.Remove(pod.Name);
        if (neighbours.Count == 0)
        {
            podsByNamespace.Remove(pod.Namespace);
        }

        Assign(pod, []);
    }

    public void SetSelectors(SetKey service, IEnumerable<LabelSelector> current)
    {
        selectors.Remove(service);
        Owners.Forget(service);
        newSelectorsByNamespace.GetValueOrDefault(service.Object.Namespace)?.Remove(service);
        foreach (var selector in current)
        {
            selectors.Add(service.Object.Namespace, selector, service);
            newSelectorsByNamespace.GetOrAdd(service.Object.Namespace).Add(service.Object.Namespace, selector, service);
        }

        foreach (var pod in PodsOf(service).ToList())
        {
            Assign(pod, MatchingSets(pod));
        }
    }

    /// <summary>Lets new selectors claim the pods that were there before them, in one pass however many there are.</summary>
    public void ApplyNewSelectors()
    {
        foreach (var (ns, added) in newSelectorsByNamespace)
        {
            Owners.ApplyNewSelectors(ns, added);
            foreach (var pod in (podsByNamespace.GetValueOrDefault(ns) ?? []).Values.Where(pod => added.Match(pod).Count > 0))
            {
                Assign(pod, MatchingSets(pod));
            }
        }

        newSelectorsByNamespace.Clear();
    }

    private ImmutableArray<SetKey> MatchingSets(Pod pod)
    {
        var selecting = selectors.Match(pod);
        if (pod is { IsOwnedByService: true, Controller: { } owner })
        {
            return [.. selecting.Prepend(SetKey.Service(new(pod.Namespace, owner.Name))).Distinct()];
        }

        // A pod labelled for a service that does not claim it yet waits for that service.
        if (selecting.Count > 0 || pod.SchedulerName != Names.Scheduler || pod.Labels.ContainsKey(Names.ServiceLabel))
        {
            return [.. selecting.Order()];
        }

        return [pod.Group is { } group ? new(KindOf(group.Api), new(pod.Namespace, group.Name)) : new(SetKind.Pod, pod.Key)];
    }

    public static SetKind KindOf(GroupApi api) =>
        api switch
        {
            GroupApi.SchedulerPlugins => SetKind.SchedulerPluginsPodGroup,
            GroupApi.Volcano => SetKind.VolcanoPodGroup,
            _ => SetKind.PodGroup,
        };

    private void Assign(Pod pod, ImmutableArray<SetKey> sets)
    {
        var former = SetsOf(pod);
        foreach (var set in sets)
        {
            members.GetOrAdd(set)[pod.Name] = pod;
            Changed.Add(set);
        }

        if (former.SequenceEqual(sets))
        {
            return;
        }

        foreach (var set in former.Except(sets))
        {
            members[set].Remove(pod.Name);
            if (members[set].Count == 0)
            {
                members.Remove(set);
            }

            Changed.Add(set);
        }

        if (sets.IsEmpty)
        {
            setsByPod.Remove(pod.Key);
        }
        else
        {
            setsByPod[pod.Key] = sets;
        }
    }
}
