using Espp.Placement.Common;
using Espp.Placement.Objects;

namespace Espp.Placement.Cluster;

/// <summary>Finds the selectors that match a pod without trying them all: each is filed under its rarest required label.</summary>
internal sealed class SelectorIndex<T>
    where T : notnull
{
    private readonly Dictionary<Shelf, List<(LabelSelector Selector, T Owner)>> shelves = [];
    private readonly Dictionary<T, List<Shelf>> shelvesByOwner = [];

    public bool IsEmpty => shelvesByOwner.Count == 0;

    public void Add(string ns, LabelSelector selector, T owner)
    {
        var shelf = selector
            .MatchLabels.Select(label => new Shelf(ns, label.Key, label.Value))
            .DefaultIfEmpty(new(ns, "", ""))
            .MinBy(candidate => shelves.GetValueOrDefault(candidate)?.Count ?? 0);
        shelves.GetOrAdd(shelf).Add((selector, owner));
        shelvesByOwner.GetOrAdd(owner).Add(shelf);
    }

    public void Remove(T owner)
    {
        shelvesByOwner.Remove(owner, out var used);
        foreach (var shelf in used?.Distinct() ?? [])
        {
            shelves[shelf].RemoveAll(entry => entry.Owner.Equals(owner));
            if (shelves[shelf].Count == 0)
            {
                shelves.Remove(shelf);
            }
        }
    }

    public IReadOnlyList<T> Match(Pod pod)
    {
        List<T>? owners = null;
        if (!IsEmpty)
        {
            Collect(new(pod.Namespace, "", ""), pod, ref owners);
            foreach (var (key, value) in pod.Labels.Entries)
            {
                Collect(new(pod.Namespace, key, value), pod, ref owners);
            }
        }

        return (IReadOnlyList<T>?)owners ?? [];
    }

    private void Collect(Shelf shelf, Pod pod, ref List<T>? owners)
    {
        if (!shelves.TryGetValue(shelf, out var entries))
        {
            return;
        }

        foreach (var (selector, owner) in entries)
        {
            if (selector.Matches(pod.Labels) && owners?.Contains(owner) != true)
            {
                (owners ??= []).Add(owner);
            }
        }
    }

    private readonly record struct Shelf(string Namespace, string Key, string Value);
}
