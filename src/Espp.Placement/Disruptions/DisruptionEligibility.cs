using Espp.Placement.Api;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Disruptions;

/// <summary>Which running pods the optimizer may move, and which sets it may evict.</summary>
internal sealed class DisruptionEligibility(SchedulingContext context)
{
    private readonly DisruptionBudgets budgets = new(context.Cluster);
    private readonly HashSet<SetKey> pinned = [];
    private readonly HashSet<SetKey> spared = [];

    /// <summary>For finding out whom the budgets keep waiting.</summary>
    public bool IgnoreBudgets { get; init; }

    /// <summary>Whether a budget has been the only thing to protect anything.</summary>
    public bool BudgetMattered { get; private set; }

    public static bool IsYoung(Pod pod, SchedulingContext context) => context.Now < pod.BoundAt + context.Policy.MinRunTime;

    /// <summary>Protects the sets whose moves or evictions could not be carried out.</summary>
    /// <returns>Whether any was not protected yet.</returns>
    public bool Exclude(IEnumerable<Blocker> blockers)
    {
        var isWider = false;
        foreach (var culprit in blockers.Select(blocker => blocker.Culprit).OfType<Disruption>())
        {
            isWider |= (culprit.To is null ? spared : pinned).Add(culprit.Set.Key);
        }

        return isWider;
    }

    public bool MayMove(PodSet set, Pod pod) =>
        set.MayMove
        && set.IsWhole
        && !pinned.Contains(set.Key)
        && MayDisturb(set, pod)
        && (
            pod.VirtualMachine is null
                ? ComesBack(pod) && pod.Controller!.Kind != "Job" && CanAffordAMove(set, pod) && BudgetsAllow([pod])
                : MachineOf(pod)?.Migratable == true
        );

    /// <param name="victims">All of the set's pods, or those that a smaller level drops. The solver may pick others like them, so every pod must be fit to go.</param>
    public bool MayEvict(PodSet set, IReadOnlyList<Pod> victims) =>
        set.Class.Spec.Preemptible
        && !spared.Contains(set.Key)
        && victims.Count <= context.MaxDisruptions
        && set.Bound.All(pod => MayDisturb(set, pod) && (pod.VirtualMachine is null ? ComesBack(pod) : MachineOf(pod)?.Evictable == true))
        && BudgetsAllow(victims);

    private bool MayDisturb(PodSet set, Pod pod) =>
        !pod.DoNotEvict
        && !IsYoung(pod, context)
        && context.BackoffOf(set.Key) is null
        && context.Cluster.Nodes[pod.NodeName!].Node.Ready;

    /// <summary>A pod that we do not own is down while it moves. The set's error budget must cover that, and as much again.</summary>
    private bool CanAffordAMove(PodSet set, Pod pod) =>
        pod.IsOwnedByService || !Valuation.WouldOweMore(set, 2 * (pod.GracePeriod + context.Policy.StepTimeout), context.Now);

    private bool ComesBack(Pod pod) =>
        pod is { Controller: not null, BelongsToNode: false } && PodChecks.LocalData(pod, context.Cluster) is null;

    private VirtualMachine? MachineOf(Pod pod) => context.Cluster.Find<VirtualMachine>(new(pod.Namespace, pod.VirtualMachine!));

    private bool BudgetsAllow(IEnumerable<Pod> pods)
    {
        var allow = IgnoreBudgets || budgets.Refusing(pods) is null;
        BudgetMattered |= !allow;
        return allow;
    }
}
