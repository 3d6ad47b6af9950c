using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Disruptions;

/// <summary>Which running pods one round of the optimizer may move, and which sets it may evict.</summary>
internal sealed class DisruptionEligibility(SchedulingContext context)
{
    private readonly Protections protections = new(context);
    private readonly HashSet<SetKey> pinned = [];
    private readonly HashSet<SetKey> spared = [];
    private readonly HashSet<ObjectKey> sparedJobs = [];

    /// <summary>For finding out whom the budgets keep waiting.</summary>
    public bool IgnoreBudgets { get; init; }

    /// <summary>For a round in which waiting sets may evict those of their own queues, by price. No guarantee gives them a bonus then.</summary>
    public bool IsWithinQueues { get; init; }

    /// <summary>Whether a budget has been the only thing to protect anything.</summary>
    public bool BudgetMattered { get; private set; }

    private HashSet<string> OpenQueues => field ??= [.. context.Cluster.Unsettled.Values.Where(set => set.Queue is not null).SelectMany(OpenedBy)];

    /// <summary>Whether the room that a queue gives up may stay within it, so that its guarantee protects nothing yet.</summary>
    public bool IsOpen(QueueNode queue) => OpenQueues.Contains(queue.Name);

    /// <summary>Protects the sets whose moves or evictions could not be carried out.</summary>
    /// <returns>Whether any was not protected yet.</returns>
    public bool Exclude(IEnumerable<Blocker> blockers)
    {
        var before = pinned.Count + spared.Count + sparedJobs.Count;
        foreach (var blocker in blockers)
        {
            if (blocker.Job is { } job)
            {
                sparedJobs.Add(job);
            }
            else if (blocker.Culprit is { } culprit)
            {
                (culprit.To is null ? spared : pinned).Add(culprit.Set.Key);
            }
        }

        return pinned.Count + spared.Count + sparedJobs.Count > before;
    }

    public bool MayMove(PodSet set, Pod pod) =>
        !pinned.Contains(set.Key) && protections.AgainstMove(set, pod) is null && (pod.VirtualMachine is not null || BudgetsAllow([pod]));

    /// <inheritdoc cref="Protections.AgainstEviction" path="/param"/>
    public bool MayEvict(PodSet set, IReadOnlyList<Pod> victims) =>
        !spared.Contains(set.Key)
        && !victims.Any(pod => pod.JobKey is { } job && sparedJobs.Contains(job))
        && victims.Count <= context.MaxDisruptions
        && protections.AgainstEviction(set, victims) is null
        && context.QueueBalance.Shortchanged([(set, victims)], IsOpen) is null
        && BudgetsAllow(victims);

    /// <summary>A set that reclaims may do so from its queue's siblings, whatever their common ancestors are guaranteed.</summary>
    private IEnumerable<string> OpenedBy(PodSet set)
    {
        var tree = context.Cluster.Queues.Tree;
        return from level in Candidate.PreemptingLevels(set, context)
               let lowest = IsWithinQueues ? set.Queue : context.QueueBalance.Guarantor(set, level.Arrivals.Select(arrival => arrival.Pod))?.Parent
               from queue in tree.PathOf(lowest)
               select queue.Name;
    }

    private bool BudgetsAllow(IEnumerable<Pod> pods)
    {
        var allow = IgnoreBudgets || context.BudgetRefusing(pods) is null;
        BudgetMattered |= !allow;
        return allow;
    }
}
