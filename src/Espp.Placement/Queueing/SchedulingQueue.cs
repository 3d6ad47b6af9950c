using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Queueing;

/// <summary>Decides who is offered the free room, and in which order. A set that did not fit is not tried again until something has changed for it.</summary>
internal sealed class SchedulingQueue
{
    // Affinity can open a node without any room being freed, and a hold can lapse, so a refusal is also reviewed in time.
    private static readonly TimeSpan ReviewAfterChange = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan ReviewAnyway = TimeSpan.FromSeconds(30);

    private readonly Dictionary<SetKey, (PodSet Set, long RoomVersion, long Version, DateTimeOffset At)> refused = [];
    private readonly BackfillReservations reservations = new();

    private enum Turn
    {
        System,
        Repair,
        LatePods,
        Newcomer,
    }

    /// <summary>For when reserved room is given back, which no snapshot shows.</summary>
    public void ForgetRefusals() => refused.Clear();

    /// <summary>Serves the sets turn by turn. Among the newcomers, if a set is starving, those that outrank it go before the rest.</summary>
    /// <returns>Null if no set was due.</returns>
    public Admission? Admit(SchedulingContext context, CancellationToken cancellation)
    {
        var cluster = context.Cluster;
        refused.RemoveWhere((key, _) => !cluster.Unsettled.ContainsKey(key));
        var waiting = cluster
            .Unsettled.Values.Where(set => (set.Pending.Any() || set.WaitingMigration is not null) && context.MayAdmit(set))
            .ToList();
        var due = waiting.Where(set => !WasRefused(set, context)).ToLookup(set => TurnOf(set, context));
        if (due.Count == 0)
        {
            return null;
        }

        var admission = new Admission(
            context,
            set => refused.TryGetValue(set.Key, out var last) && set.IsEquivalentTo(last.Set),
            cancellation
        );
        admission.Serve([.. due[Turn.System]]);
        admission.Serve([.. due[Turn.Repair]]);
        LateRoom.AddTo(admission.State, context.LateRooms.Where(room => !room.IsBid));
        admission.Serve([.. due[Turn.LatePods]]);
        LateRoom.AddTo(admission.State, context.LateRooms.Where(room => room.IsBid && !admission.Winners.Contains(room.Set)));
        if (due[Turn.Newcomer].ToList() is { Count: > 0 } newcomers)
        {
            var partial = cluster.Unsettled.Values.Where(set =>
                set is { IsPartial: true, Hold: null } && !context.IsBusy(set.Key) && RepairClock.HoldsRoom(set, context)
            );
            BackfillReservations.ForRepair(partial.Where(set => !admission.Winners.Contains(set)), admission.State, context);
            admission.Serve(AfterTheStarving(newcomers, waiting, admission, context));
        }

        foreach (var set in admission.Losers)
        {
            refused[set.Key] = (set, cluster.RoomVersion, cluster.Version, context.Now);
        }

        return admission;
    }

    private static Turn TurnOf(PodSet set, SchedulingContext context) =>
        set.LonePendingPod is { IsCritical: true } or { BelongsToNode: true } ? Turn.System
        : set.IsPartial || set.WaitingMigration is not null ? Turn.Repair
        : LateRoom.IsHeldFor(set, context) ? Turn.LatePods
        : Turn.Newcomer;

    /// <returns>The newcomers that must make do with the room that is not held.</returns>
    private List<PodSet> AfterTheStarving(List<PodSet> newcomers, List<PodSet> waiting, Admission admission, SchedulingContext context)
    {
        if (reservations.ForStarving(waiting, admission.State, context) is not var (starved, rooms))
        {
            return newcomers;
        }

        var isStarvedGuaranteed = admission.IsGuaranteed(starved);
        var outranking = BackfillReservations.Outranking(newcomers, starved, context);
        var outranks = newcomers.ToLookup(set =>
            admission.IsGuaranteed(set) != isStarvedGuaranteed ? !isStarvedGuaranteed : outranking.Contains(set)
        );
        admission.Serve([.. outranks[true]]);
        if (!admission.Winners.Contains(starved))
        {
            rooms.ForEach(room => admission.State.Add(room.Pod, room.Node));
        }

        return [.. outranks[false]];
    }

    private bool WasRefused(PodSet set, SchedulingContext context) =>
        refused.TryGetValue(set.Key, out var last)
        && set.IsEquivalentTo(last.Set)
        && last.RoomVersion == context.Cluster.RoomVersion
        && context.Now < last.At + (last.Version == context.Cluster.Version ? ReviewAnyway : ReviewAfterChange);
}
