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

    /// <summary>For when reserved room is given back, which no snapshot shows.</summary>
    public void ForgetRefusals() => refused.Clear();

    /// <summary>Repairs come first. Then, if a set is starving, those that outrank it; then the rest, in the room that is not held.</summary>
    /// <returns>Null if no set was due.</returns>
    public Admission? Admit(SchedulingContext context, CancellationToken cancellation)
    {
        var cluster = context.Cluster;
        refused.RemoveWhere((key, _) => !cluster.Unsettled.ContainsKey(key));
        var waiting = cluster
            .Unsettled.Values.Where(set => (set.Pending.Any() || set.WaitingMigration is not null) && context.MayAdmit(set))
            .ToList();
        var isRepair = waiting.Where(set => !WasRefused(set, context)).ToLookup(set => set.IsPartial || set.WaitingMigration is not null);
        if (isRepair.Count == 0)
        {
            return null;
        }

        var admission = new Admission(
            context,
            set => refused.TryGetValue(set.Key, out var last) && set.IsEquivalentTo(last.Set),
            cancellation
        );
        admission.RunAuction([.. isRepair[true]]);
        if (isRepair[false].ToList() is { Count: > 0 } newcomers)
        {
            var partial = cluster.Unsettled.Values.Where(set =>
                set is { IsPartial: true, Hold: null } && !context.IsBusy(set.Key) && RepairClock.HoldsRoom(set, context)
            );
            BackfillReservations.ForRepair(partial.Where(set => !admission.Winners.Contains(set)), admission.State, context);
            admission.RunAuction(AfterTheStarving(newcomers, waiting, admission, context));
        }

        foreach (var set in admission.Losers)
        {
            refused[set.Key] = (set, cluster.RoomVersion, cluster.Version, context.Now);
        }

        return admission;
    }

    /// <returns>The newcomers that must make do with the room that is not held.</returns>
    private List<PodSet> AfterTheStarving(List<PodSet> newcomers, List<PodSet> waiting, Admission admission, SchedulingContext context)
    {
        if (reservations.ForStarving(waiting, admission.State, context) is not var (starved, rooms))
        {
            return newcomers;
        }

        var outranks = newcomers.ToLookup(set => BackfillReservations.Outranks(set, starved, context));
        admission.RunAuction([.. outranks[true]]);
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
