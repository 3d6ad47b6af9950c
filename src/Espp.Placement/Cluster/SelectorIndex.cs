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

    public IReadOnlyList<T> Match(Pod pod) => Match(pod.Namespace, pod.Labels);

    public IReadOnlyList<T> Match(string ns, Labels labels)
    {
        List<T>? owners = null;
        if (!IsEmpty)
        {
            Collect(new(ns, "", ""), labels, ref owners);
            foreach (var (key, value) in labels.Entries)
            {
                Collect(new(ns, key, value), labels, ref owners);
            }
        }

        return (IReadOnlyList<T>?)owners ?? [];
    }

    private void Collect(Shelf shelf, Labels labels, ref List<T>? owners)
    {
        if (!shelves.TryGetValue(shelf, out var entries))
        {
            return;
        }

        foreach (var (selector, owner) in entries)
        {
            if (selector.Matches(labels) && owners?.Contains(owner) != true)
            {
                (owners ??= []).Add(owner);
            }
        }
    }

    private readonly record struct Shelf(string Namespace, string Key, string Value);
}
