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

    /// <summary>For finding out whom the disruption budgets and the cap keep waiting.</summary>
    public bool IgnoreLimits { get; init; }

    /// <summary>For a round in which waiting sets may evict those of their own queues, by price. No guarantee gives them a bonus then.</summary>
    public bool IsWithinQueues { get; init; }

    /// <summary>Whether a budget or the cap has been the only thing to protect anything.</summary>
    public bool LimitMattered { get; private set; }

    private HashSet<string> OpenQueues =>
        field ??= [.. context.Cluster.Unsettled.Values.Where(set => set.Queue is not null).SelectMany(OpenedBy)];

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
        !pinned.Contains(set.Key)
        && protections.AgainstMove(set, pod) is null
        && (pod.VirtualMachine is not null || Heed(context.BudgetRefusing([pod]) is null));

    /// <inheritdoc cref="Protections.AgainstEviction" path="/param"/>
    public bool MayEvict(PodSet set, IReadOnlyList<Pod> victims) =>
        !spared.Contains(set.Key)
        && !victims.Any(pod => pod.JobKey is { } job && sparedJobs.Contains(job))
        && protections.AgainstEviction(set, victims) is null
        && context.QueueBalance.Shortchanged([(set, victims)], IsOpen) is null
        && Heed(victims.Count <= context.MaxDisruptions && context.BudgetRefusing(victims) is null);

    /// <summary>A set that reclaims may do so from its queue's siblings, whatever their common ancestors are guaranteed.</summary>
    private IEnumerable<string> OpenedBy(PodSet set)
    {
        var tree = context.Cluster.Queues.Tree;
        return from level in Candidate.PreemptingLevels(set, context)
               let lowest = IsWithinQueues
                   ? set.Queue
                   : context.QueueBalance.Guarantor(set, level.ArrivingPods)?.Parent
               from queue in tree.PathOf(lowest)
               select queue.Name;
    }

    private bool Heed(bool isWithinLimits)
    {
        var allow = IgnoreLimits || isWithinLimits;
        LimitMattered |= !allow;
        return allow;
    }
}
