using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Objects;

namespace Espp.Placement.Cluster;

/// <summary>Which sets claim which pods, kept up to date one change at a time.</summary>
internal sealed class Membership
{
    private readonly ObjectFinder objects;
    private readonly Dictionary<string, HashSet<string>> changedOwnersByNamespace = [];
    private readonly ImmutableDictionary<ObjectKey, ImmutableArray<SetKey>>.Builder setsByPod = ImmutableDictionary.CreateBuilder<
        ObjectKey,
        ImmutableArray<SetKey>
    >();
    private readonly Dictionary<SetKey, Dictionary<string, Pod>> members = [];
    private readonly Dictionary<string, Dictionary<string, Pod>> podsByNamespace = [];
    private readonly SelectorIndex<SetKey> selectors = new();
    private readonly Dictionary<string, SelectorIndex<SetKey>> newSelectorsByNamespace = [];

    public Membership(ObjectFinder objects)
    {
        this.objects = objects;
        Owners = new(selectors);
    }

    public OwnerIndex Owners { get; }

    /// <summary>The sets whose pods changed. The reader clears it.</summary>
    public HashSet<SetKey> Changed { get; } = [];

    public ImmutableDictionary<ObjectKey, ImmutableArray<SetKey>> SetsByPod => setsByPod.ToImmutable();

    public IReadOnlyCollection<Pod> PodsOf(SetKey set) => (IReadOnlyCollection<Pod>?)members.GetValueOrDefault(set)?.Values ?? [];

    public ImmutableArray<SetKey> SetsOf(Pod pod) => setsByPod.GetValueOrDefault(pod.Key, []);

    /// <summary>How many bound pods of this pod's built-in owner are not in its set.</summary>
    public int RunningSiblingsOutsideSet(Pod pod)
    {
        var (set, owner) = (SetsOf(pod)[0], (pod.Controller?.Kind, pod.WorkloadName));
        return podsByNamespace[pod.Namespace]
            .Values.Count(other =>
                other is { HoldsRoom: true, IsTerminating: false }
                && (other.Controller?.Kind, other.WorkloadName) == owner
                && !SetsOf(other).Contains(set)
            );
    }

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

        Reassign(PodsOf(service).ToList());
    }

    /// <summary>Lets new selectors claim the pods that were there before them, in one pass however many there are.</summary>
    public void ApplyNewSelectors()
    {
        foreach (var (ns, added) in newSelectorsByNamespace)
        {
            Owners.ApplyNewSelectors(ns, added);
            Reassign((podsByNamespace.GetValueOrDefault(ns) ?? []).Values.Where(pod => added.Match(pod).Count > 0));
        }

        newSelectorsByNamespace.Clear();
    }

    /// <summary>Notes an owner whose pods may now belong to other sets.</summary>
    public void OwnerChanged(ObjectKey owner) => changedOwnersByNamespace.GetOrAdd(owner.Namespace).Add(owner.Name);

    /// <summary>Moves the pods of the owners that changed, in one pass over each of their namespaces.</summary>
    public void ApplyChangedOwners()
    {
        foreach (var (ns, names) in changedOwnersByNamespace)
        {
            var pods = (podsByNamespace.GetValueOrDefault(ns) ?? []).Values;
            Reassign(
                pods.Where(pod => names.Contains(pod.WorkloadName) || (pod.Workload is { } workload && names.Contains(workload.Name)))
            );
        }

        changedOwnersByNamespace.Clear();
    }

    /// <summary>For a scheduler that turns out to call the extender.</summary>
    public void ReassignPodsOf(string scheduler) =>
        Reassign(podsByNamespace.Values.SelectMany(pods => pods.Values).Where(pod => pod.SchedulerName == scheduler));

    private void Reassign(IEnumerable<Pod> pods)
    {
        foreach (var pod in pods)
        {
            Assign(pod, MatchingSets(pod));
        }
    }

    private ImmutableArray<SetKey> MatchingSets(Pod pod)
    {
        var selecting = selectors.Match(pod);
        if (pod is { IsOwnedByService: true, Controller: { } owner })
        {
            return [.. selecting.Prepend(SetKey.Service(new(pod.Namespace, owner.Name))).Distinct()];
        }

        // A pod labelled for a service that does not claim it yet waits for that service.
        if (selecting.Count > 0 || pod.Labels.ContainsKey(Names.ServiceLabel))
        {
            return [.. selecting.Order()];
        }

        if (pod.IsOurs)
        {
            return [SetKey.GroupOf(pod) ?? AutomaticGangs.KeyOf(pod, objects) ?? new(SetKind.Pod, pod.Key)];
        }

        // A scheduler that does not call the extender would bind the pods wherever it likes, so nothing may be evicted for them.
        var isSteered = pod.Group is null && objects.Find<SteeredScheduler>(ObjectKey.ClusterScoped(pod.SchedulerName)) is not null;
        return isSteered && AutomaticGangs.KeyOf(pod, objects) is { } gang ? [gang] : [];
    }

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
