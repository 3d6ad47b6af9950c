using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Fit;
using Espp.Placement.Objects;
using Espp.Placement.Planning;
using Espp.Placement.Sets;

namespace Espp.Placement.Optimizing;

/// <summary>The cluster after the actions drafted so far. A change is tried on a fork, and kept by keeping the fork.</summary>
internal sealed class Draft(Layout layout, Quotas quotas)
{
    private ImmutableDictionary<SetKey, ImmutableList<(Pod Pod, string Node)>> standing = [];

    public Layout Layout { get; } = layout;

    /// <summary>Actions that start together, in order, each with the deal that it belongs to.</summary>
    public ImmutableList<(int Deal, IReadOnlyList<PlanAction> Actions)> Stages { get; private set; } = [];

    public ImmutableList<Arrival> Admitted { get; set; } = [];

    /// <summary>Those whose pods have left their nodes.</summary>
    public ImmutableList<Departure> Departed { get; private set; } = [];

    public int Deal { get; set; }

    public Draft Fork() =>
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

    /// <summary>
    /// Numbers the steps. A deal's stages follow each other, except that its evictions start together.
    /// Deals run side by side unless they share a node or a set.
    /// </summary>
    public IReadOnlyList<PlanAction> Schedule(bool sideBySide)
    {
        var lastStep = new Dictionary<object, (int Step, int Deal)>();
        var scheduled = new List<PlanAction>();
        (int Deal, int Step, bool Evicts) previous = (-1, -1, false);
        foreach (var (deal, actions) in Stages)
        {
            var evicts = actions[0].Type == ActionType.Evict;
            List<object> touched = [actions[0].Set, .. actions.Select(action => action.Node), .. SourcesOf(actions)];
            var step =
                deal != previous.Deal && sideBySide ? 0 : previous.Step + (evicts && previous.Evicts && deal == previous.Deal ? 0 : 1);
            step = touched
                .Where(lastStep.ContainsKey)
                .Select(thing => lastStep[thing])
                .Where(last => last.Deal != deal)
                .Select(last => last.Step + 1)
                .Append(step)
                .Max();
            touched.ForEach(thing => lastStep[thing] = (step, deal));
            scheduled.AddRange(actions.Select(action => action with { Step = step }));
            previous = (deal, step, evicts);
        }

        return [.. scheduled.OrderBy(action => action.Step)];
    }

    private IEnumerable<string> SourcesOf(IReadOnlyList<PlanAction> actions) =>
        actions
            .Where(action => action.Type == ActionType.Migrate)
            .SelectMany(action => Departed.SelectMany(departure => departure.Pods).Where(pod => pod.Uid == action.Uid))
            .Select(pod => pod.NodeName!);

    private ImmutableList<(Pod Pod, string Node)> Standing(PodSet set) =>
        standing.GetValueOrDefault(set.Key) ?? [.. set.Bound.Select(pod => (pod, pod.NodeName!))];
}
