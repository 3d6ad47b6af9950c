using Espp.Placement.Cluster;
using Espp.Placement.Objects;

namespace Espp.Placement.Plans;

/// <summary>Foretells the Eviction API's answer to a whole batch, which a dry run cannot.</summary>
internal sealed class DisruptionBudgets
{
    private readonly SelectorIndex<DisruptionBudget> index = new();

    public DisruptionBudgets(ClusterSnapshot cluster)
    {
        foreach (var budget in cluster.All<DisruptionBudget>().Where(budget => budget.Selector is not null))
        {
            index.Add(budget.Namespace, budget.Selector!, budget);
        }
    }

    /// <summary>A budget that would refuse one of these evictions, if any would.</summary>
    public DisruptionBudget? Refusing(IEnumerable<Pod> pods)
    {
        if (index.IsEmpty)
        {
            return null;
        }

        var spent = new Dictionary<ObjectKey, int>();
        foreach (var pod in pods.Where(pod => pod is { Phase: PodPhase.Running, IsTerminating: false }))
        {
            switch (index.Match(pod))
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
}
