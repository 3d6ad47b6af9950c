using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Fit;
using Espp.Placement.Objects;
using Espp.Placement.Planning;
using Espp.Placement.Sets;

namespace Espp.Placement.Optimizing;

/// <summary>The cluster after the actions drafted so far. A change is tried on a fork, and kept by keeping the fork.</summary>
internal sealed class PlanDraft(Layout layout, Quotas quotas)
{
    private ImmutableDictionary<SetKey, ImmutableList<(Pod Pod, string Node)>> standing = [];

    public Layout Layout { get; } = layout;

    /// <summary>Actions that start together, in order, each with the deal that it belongs to.</summary>
    public ImmutableList<(int Deal, IReadOnlyList<PlanAction> Actions)> Stages { get; private set; } = [];

    public ImmutableList<Arrival> Admitted { get; set; } = [];

    /// <summary>Those whose pods have left their nodes.</summary>
    public ImmutableList<Departure> Departed { get; private set; } = [];

    public int Disruptions => Departed.Sum(departure => departure.Pods.Count);

    public int Deal { get; set; }

    public PlanDraft Fork() =>
        new(Layout.Fork(), quotas.Fork())
        {
            standing = standing,
            Stages = Stages,
            Admitted = Admitted,
            Departed = Departed,
            Deal = Deal,
        };

    public void Stage(params IReadOnlyList<PlanAction> actions) => Stages = Stages.Add((Deal, actions));

    public bool HasDeparted(Departure departure) => Departed.Exists(other => ReferenceEquals(other, departure));

    public IReadOnlyList<string> NodesOf(PodSet set) => [.. Standing(set).Select(member => member.Node)];

    public void Lift(Departure departure)
    {
        foreach (var pod in departure.Pods)
        {
            Layout.Remove(pod, pod.NodeName!);
        }

        quotas.Return(departure.Set, departure.Pods);
        standing = standing.SetItem(
            departure.Set.Key,
            Standing(departure.Set).RemoveAll(member => departure.Pods.Any(pod => pod.Uid == member.Pod.Uid))
        );
        Departed = Departed.Add(departure);
    }

    /// <summary>Adds all of the pods, if the filters and the set's rules allow it, or none.</summary>
    /// <param name="notAFellow">A member that the set's rules overlook: the source of a live migration.</param>
    public bool TryAdd(PodSet set, IReadOnlyList<(Pod Pod, string Node)> members, bool withinQuota, Pod? notAFellow = null)
    {
        var pods = members.Select(member => member.Pod).ToList();
        if (
            (withinQuota && quotas.Exceeded(set, pods) is not null)
            || Layout.TryAddAll(
                members,
                set.Rules,
                [.. Standing(set).Where(member => member.Pod.Uid != notAFellow?.Uid).Select(member => member.Node)]
            )
                is not null
        )
        {
            return false;
        }

        quotas.Take(set, pods);
        standing = standing.SetItem(set.Key, Standing(set).AddRange(members));
        return true;
    }

    private ImmutableList<(Pod Pod, string Node)> Standing(PodSet set) =>
        standing.GetValueOrDefault(set.Key) ?? [.. set.Bound.Select(pod => (pod, pod.NodeName!))];
}
