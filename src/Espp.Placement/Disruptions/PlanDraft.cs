using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Disruptions;

/// <summary>The cluster after the actions drafted so far. A change is tried on a fork, and kept by keeping the fork.</summary>
internal sealed class PlanDraft(ClusterState state, Quotas quotas)
{
    private ImmutableDictionary<SetKey, ImmutableList<PodPlacement>> standing = [];

    public ClusterState State { get; } = state;

    /// <summary>Actions that start together, in order.</summary>
    public ImmutableList<IReadOnlyList<PlanAction>> Stages { get; private set; } = [];

    public ImmutableList<Arrival> Admitted { get; set; } = [];

    /// <summary>Those whose pods have left their nodes.</summary>
    public ImmutableList<Disruption> Disruptions { get; private set; } = [];

    public QueueBalance Queues => quotas.Queues;

    public int DisruptedPods => Disruptions.Sum(disruption => disruption.Pods.Count);

    /// <summary>A Job whose other sets the present decision had to evict too. A fork starts without one.</summary>
    public ObjectKey? SuspendedJob { get; set; }

    public PlanDraft Fork() =>
        new(State.Fork(), quotas.Fork())
        {
            standing = standing,
            Stages = Stages,
            Admitted = Admitted,
            Disruptions = Disruptions,
        };

    public void Stage(params IReadOnlyList<PlanAction> actions) => Stages = Stages.Add(actions);

    /// <summary>A set that goes with its Job may be among the solver's victims too, so this goes by the pods.</summary>
    public bool Includes(Disruption disruption) => Disruptions.Exists(other => other.Pods[0].Uid == disruption.Pods[0].Uid);

    public bool Touches(PodSet set) => standing.ContainsKey(set.Key);

    public IReadOnlyList<string> NodesOf(PodSet set) => [.. Standing(set).Select(member => member.Node)];

    public void Remove(Disruption disruption)
    {
        foreach (var pod in disruption.Pods)
        {
            State.Remove(pod, pod.NodeName!);
        }

        quotas.Return(disruption.Set, disruption.Pods);
        standing = standing.SetItem(
            disruption.Set.Key,
            Standing(disruption.Set).RemoveAll(member => disruption.Pods.Any(pod => pod.Uid == member.Pod.Uid))
        );
        Disruptions = Disruptions.Add(disruption);
    }

    /// <summary>Adds all of the pods, if the filters and the set's rules allow it, or none.</summary>
    /// <param name="notAPeer">A member that the set's rules overlook: the source of a live migration.</param>
    public bool TryAdd(PodSet set, IReadOnlyList<PodPlacement> members, bool withinQuota, Pod? notAPeer = null)
    {
        var pods = members.Select(member => member.Pod).ToList();
        if (withinQuota && !quotas.Allow(set, pods))
        {
            return false;
        }

        var peers = Standing(set).Where(member => member.Pod.Uid != notAPeer?.Uid);
        var failure = State.TryAddAll(members, set.Rules, [.. peers.Select(member => member.Node)]);
        if (failure is not null)
        {
            return false;
        }

        quotas.Take(set, pods);
        standing = standing.SetItem(set.Key, Standing(set).AddRange(members));
        return true;
    }

    private ImmutableList<PodPlacement> Standing(PodSet set) =>
        standing.GetValueOrDefault(set.Key) ?? [.. set.Bound.Select(PodPlacement.Current)];
}
