using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Disruptions;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Previews;

/// <summary>How a trial got its set in.</summary>
/// <param name="Gain">What its plans add, after their costs.</param>
/// <param name="Displaced">The sets that would be left waiting for it.</param>
internal sealed record Admittance(int DisruptedPods, double Gain, IReadOnlyList<SetKey> Displaced);

/// <summary>
/// Tries whether a change would get one waiting set in. A trial goes on from the preview's result: it auctions the free room,
/// and then solves for that set's neighbourhood alone. Trials may run side by side.
/// </summary>
/// <param name="podsWanted">How many bound pods the set must end with.</param>
internal sealed class Trials(Preview preview, SetKey set, int podsWanted, CancellationToken cancellation)
{
    private const int MostBindsReopened = 100;

    // Pods that are too young to be evicted now soon will not be.
    private readonly DateTimeOffset later = preview.After.Now + preview.After.Policy.MinRunTime;
    private readonly List<Pod> reopened = Reopened(preview, set);
    private readonly Lock indexLock = new();

    /// <param name="changes">Each takes the place of any other of its kind and name.</param>
    /// <returns>Null if the set still waits.</returns>
    public Admittance? Admitting(IReadOnlyList<ClusterObject> changes, bool isCapped = true)
    {
        var cluster = AfterWith([.. reopened, .. changes]);
        var policy = preview.After.Policy with { Threads = 1 };
        var scheduler = new Scheduler(policy.WithEffort(PlacementPolicy.ShareForOneSet), () => "trial");
        List<PlanSpec> plans = [.. scheduler.Plan(cluster, later, cancellation).Select(plan => plan.Spec)];
        if (!plans.Exists(plan => plan.Actions.Any(action => action.Set == set)))
        {
            var context = scheduler.Context(cluster, later).Under(isCapped ? policy : policy with { MaxDisruptions = int.MaxValue });
            plans.AddRange(NeighbourhoodSearch.For(cluster.Sets[set], context, cancellation).Plans);
        }

        cancellation.ThrowIfCancellationRequested();
        return Outcome(cluster, plans);
    }

    /// <summary>The cluster as the preview leaves it, with some objects changed.</summary>
    public ClusterSnapshot AfterWith(IReadOnlyList<ClusterObject> changes)
    {
        lock (indexLock)
        {
            var index = preview.Index;
            foreach (var item in changes)
            {
                index.Put(item);
            }

            var changed = index.Snapshot(later);
            foreach (var item in changes)
            {
                Restore(item, index);
            }

            return changed;
        }
    }

    /// <summary>The pods of a few binds into free room. The set may outbid those for less than it would cost to evict them.</summary>
    private static List<Pod> Reopened(Preview preview, SetKey set)
    {
        var actions = preview.Plans.SelectMany(plan => plan.Actions).ToList();
        var mayReopen =
            actions.Count <= MostBindsReopened
            && preview.Plans.All(plan => plan.Purpose == PlanPurpose.Place)
            && !actions.Exists(action => action.Set == set);
        return mayReopen
            ? [.. actions.Select(action => preview.Before.Cluster.Find<Pod>(new(action.Set.Object.Namespace, action.Pod!))!)]
            : [];
    }

    private void Restore(ClusterObject item, ClusterIndex index)
    {
        if (preview.After.Cluster.Finder.Find(item.GetType(), item.Key) is { } original)
        {
            index.Put(original);
        }
        else
        {
            index.Remove(item.GetType(), item.Key);
        }
    }

    private Admittance? Outcome(ClusterSnapshot cluster, List<PlanSpec> plans)
    {
        var actions = plans.SelectMany(plan => plan.Actions).ToList();
        var bySet = actions.ToLookup(action => action.Set, action => action.Type);
        int BoundAfter(PodSet other) =>
            other.BoundCount
            + bySet[other.Key].Count(type => type == ActionType.Bind)
            - bySet[other.Key].Count(type => type == ActionType.Evict);

        var displaced = cluster
            .Unsettled.Values.Union(bySet.Select(group => cluster.Sets[group.Key]))
            .Where(other => preview.After.Cluster.Sets.GetValueOrDefault(other.Key)?.MeetsDemand == true)
            .Where(other => BoundAfter(other) < other.Components.Sum(component => component.Minimum))
            .Select(other => other.Key);
        var disrupted = actions.Count(action => action.Type != ActionType.Bind);
        return BoundAfter(cluster.Sets[set]) >= podsWanted ? new(disrupted, plans.Sum(plan => plan.Gain), [.. displaced.Order()]) : null;
    }
}
