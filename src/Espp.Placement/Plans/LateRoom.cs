using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Plans;

/// <summary>Room on a node that is held for one late pod of a set.</summary>
/// <param name="IsBid">The set's own bid asks for this room, so it must be free while that set bids.</param>
internal sealed record LateRoom(PodSet Set, Pod Pod, string Node, bool IsBid)
{
    /// <summary>Whether the set has late pods, and is starting or has started lately.</summary>
    public static bool IsHeldFor(PodSet set, SchedulingContext context) =>
        set is { Gang: not null, Hold: null }
        && set.Late.Any()
        && (set.IsEmpty && IsBeingBound(set, context) || context.Now - StartOf(set) < context.Policy.LatePodTimeout);

    /// <summary>Nothing of it is stored: the room was free when each set started, and every later decision finds it again first.</summary>
    public static IReadOnlyList<LateRoom> In(SchedulingContext context)
    {
        var sets = context
            .Cluster.Unsettled.Values.Where(set => IsHeldFor(set, context))
            .OrderBy(set => StartOf(set) ?? context.Now)
            .ToList();
        if (sets.Count == 0)
        {
            return [];
        }

        var reserved = context.Reservations(context.Cluster).Select(room => room.Pod.Uid).ToHashSet();
        var wanted = sets.ConvertAll(set => (Set: set, Pods: set.Late.Where(pod => !reserved.Contains(pod.Uid)).ToList()));
        var found = RoomFinder.ForAll(wanted, context.Reserved(), context.Eventual());
        bool IsBid(PodSet set, Pod pod) => !context.IsBusy(set.Key) && set.Pending.Any() && (set.IsEmpty || !pod.IsPlaceholder);
        return
        [
            .. sets.Zip(found, (set, rooms) => rooms.Select(room => new LateRoom(set, room.Pod, room.Node, IsBid(set, room.Pod))))
                .SelectMany(rooms => rooms),
        ];
    }

    public static void AddTo(ClusterState state, IEnumerable<LateRoom> rooms)
    {
        foreach (var room in rooms)
        {
            state.Add(room.Pod, room.Node);
        }
    }

    private static bool IsBeingBound(PodSet set, SchedulingContext context) =>
        context.PlanFor(set.Key) is { IsExecuting: true } plan && plan.Reservations(context.Cluster).Any(room => room.Set == set.Key);

    /// <summary>When its oldest running pod was bound. Between two stages, when the last one was.</summary>
    private static DateTimeOffset? StartOf(PodSet set) =>
        set.Bound.Min(pod => (DateTimeOffset?)pod.BoundAt)
        ?? set.Components.SelectMany(component => component.Finished)
            .Where(pod => pod.HasCompleted)
            .Max(pod => (DateTimeOffset?)pod.BoundAt);
}
