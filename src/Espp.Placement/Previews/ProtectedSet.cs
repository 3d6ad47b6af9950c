using Espp.Placement.Api;
using Espp.Placement.Disruptions;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Previews;

/// <summary>A running set that no price would evict, and why.</summary>
internal sealed record ProtectedSet(SetKey Set, string Reason)
{
    /// <summary>Those on the nodes that the waiting set's pods could use, if none of our pods were there.</summary>
    public static IReadOnlyList<ProtectedSet> InTheWayOf(PodSet waiting, SchedulingContext context)
    {
        var (cluster, unmanaged, protections) = (context.Cluster, context.Unmanaged(), new Protections(context));
        var usable = waiting
            .Pending.DistinctBy(pod => (pod.Requests, pod.Constraints))
            .SelectMany(pod => cluster.Nodes.Keys.Where(node => unmanaged.Check(pod, node) is null))
            .Distinct();
        return
        [
            .. usable
                .SelectMany(node => cluster.Nodes[node].Pods)
                .Select(pod => cluster.SetOf(pod.Key))
                .OfType<PodSet>()
                .Where(set => set.Key != waiting.Key && !set.IsEmpty)
                .Distinct()
                .OrderBy(set => set.Key)
                .Select(set => ReasonFor(set, protections, context) is { } reason ? new ProtectedSet(set.Key, reason) : null)
                .OfType<ProtectedSet>(),
        ];
    }

    /// <summary>Why a running set cannot be evicted; null if it can.</summary>
    public static string? ReasonFor(PodSet set, SchedulingContext context) => ReasonFor(set, new(context), context);

    private static string? ReasonFor(PodSet set, Protections protections, SchedulingContext context) =>
        set.Hold is { } hold
            ? $"it is on hold: {hold.Why.Cause}"
            : protections.AgainstEviction(set, [.. set.Bound])
                ?? (
                    context.BudgetRefusing(set.Bound) is { } budget
                        ? $"PodDisruptionBudget {budget.Name} does not allow all of it to go"
                        : null
                )
                ?? (
                    context.QueueBalance.Shortchanged([(set, [.. set.Bound])], _ => false) is { } queue
                        ? $"queue {queue.Name} would fall below its guarantee, so only that queue's own sets may evict it"
                        : null
                )
                ?? (set.BoundCount > context.MaxDisruptions ? "it has more pods than --max-disruptions" : null);
}
