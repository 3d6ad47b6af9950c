using System.Collections.Concurrent;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Plans;

/// <summary>
/// Foretells whether the budgets allow a whole batch of evictions, which a dry run cannot. Kubernetes takes the size of an ElasticService
/// from its scale subresource, which holds one component's count, so a budget over our pods is counted again where that is wrong.
/// </summary>
internal sealed class DisruptionBudgets
{
    private readonly ClusterSnapshot cluster;
    private readonly SelectorIndex<DisruptionBudget> index = new();
    private readonly ConcurrentDictionary<ObjectKey, DisruptionBudget> recounted = [];

    public DisruptionBudgets(ClusterSnapshot cluster)
    {
        this.cluster = cluster;
        foreach (var budget in cluster.All<DisruptionBudget>().Where(budget => budget.Selector is not null))
        {
            index.Add(budget.Namespace, budget.Selector!, budget);
        }
    }

    private ILookup<ObjectKey, (PodSet Set, Component Component)> OwnedComponents =>
        field ??= (
            from set in cluster.Sets.Values
            from component in set.Components
            where component.IsOwned
            from budget in BudgetsOver(component)
            select (budget.Key, Member: (set, component))
        ).ToLookup(entry => entry.Key, entry => entry.Member);

    /// <summary>A budget that would refuse one of these evictions, if any would.</summary>
    /// <param name="underWay">The evictions of running plans, which are spent first.</param>
    public DisruptionBudget? Refusing(IEnumerable<Pod> pods, IEnumerable<OpenEviction> underWay)
    {
        if (index.IsEmpty)
        {
            return null;
        }

        // The API server deducts an eviction that was sent from its own count, but not from ours.
        var spent = underWay
            .SelectMany(open => index.Match(open.Pod).Where(budget => !open.IsSent || IsMiscounted(budget)))
            .CountBy(budget => budget.Key)
            .ToDictionary();
        foreach (var pod in pods.Where(pod => pod is { Phase: PodPhase.Running, IsTerminating: false }))
        {
            switch (index.Match(pod).Select(TrueStatus).ToList())
            {
                case []:
                case [{ UnreadyPodsGoFree: true }] when !pod.Ready:
                    break;
                case [var only] when spent.GetValueOrDefault(only.Key) < only.DisruptionsAllowed:
                    spent[only.Key] = spent.GetValueOrDefault(only.Key) + 1;
                    break;

                // The API server refuses a pod under several budgets outright.
                case var budgets:
                    return budgets.MinBy(budget => budget.Key);
            }
        }

        return null;
    }

    /// <summary>Whether the Eviction API would refuse a pod of ours in this batch only because it miscounts the pod's budget.</summary>
    public bool WouldWronglyRefuse(Pod pod, IEnumerable<Pod> batch) =>
        pod.IsOwnedByService
        && index.Match(pod) is [var budget]
        && TrueStatus(budget).ExpectedPods < budget.ExpectedPods
        && budget.DisruptionsAllowed < batch.Count(other => index.Match(other).Contains(budget));

    /// <summary>The first budget over the set's own pods that Kubernetes counts wrongly, and the right count.</summary>
    public (DisruptionBudget Budget, int TrueCount)? MiscountedFor(PodSet set) =>
        index.IsEmpty ? null
        : set.Components.Where(component => component.IsOwned).SelectMany(BudgetsOver).Where(IsMiscounted).MinBy(budget => budget.Key)
            is { } budget
            ? (budget, TrueStatus(budget).ExpectedPods)
        : null;

    private IEnumerable<DisruptionBudget> BudgetsOver(Component component) =>
        component
            .Bound.Concat(component.Pending)
            .DistinctBy(pod => pod.Labels)
            .SelectMany(index.Match)
            .Where(budget => budget.DependsOnScale)
            .Distinct();

    private bool IsMiscounted(DisruptionBudget budget) => !ReferenceEquals(TrueStatus(budget), budget);

    private DisruptionBudget TrueStatus(DisruptionBudget budget) =>
        budget.DependsOnScale ? recounted.GetOrAdd(budget.Key, _ => Recount(budget)) : budget;

    private DisruptionBudget Recount(DisruptionBudget budget)
    {
        var covered = OwnedComponents[budget.Key].ToList();
        var byScale = covered.Select(member => member.Set).Distinct().Sum(set => set.Service!.Spec.Scale.Replicas);
        var demanded = covered.Sum(member => member.Component.Demanded);
        if (demanded == byScale)
        {
            return budget;
        }

        // The pods of other owners are counted rightly, and are what is left of the status.
        var healthy = covered.Sum(member => member.Component.Bound.Count(pod => pod.Ready && budget.Selector!.Matches(pod.Labels)));
        var othersExpected = Math.Max(0, budget.ExpectedPods - byScale);
        var othersHealthy = Math.Clamp(budget.HealthyPods - healthy, 0, othersExpected);
        return budget.Counting(demanded + othersExpected, healthy + othersHealthy);
    }
}
