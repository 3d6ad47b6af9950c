using Espp.Placement.Api;
using Espp.Placement.Sets;

namespace Espp.Placement.Planning;

/// <summary>Decides who is offered the free room, and in which order. A set that did not fit is not tried again until something has changed for it.</summary>
internal sealed class WaitingList
{
    // Affinity can open a node without any room being freed, and a hold can lapse, so a refusal is also reviewed in time.
    private static readonly TimeSpan ReviewAfterChange = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan ReviewAnyway = TimeSpan.FromSeconds(30);

    private readonly Dictionary<SetKey, (int Fingerprint, long RoomVersion, long Version, DateTimeOffset At)> refused = [];
    private readonly RoomHolds holds = new();

    /// <summary>For when reserved room is given back, which no snapshot shows.</summary>
    public void ForgetRefusals() => refused.Clear();

    /// <summary>Repairs come first. Then, if a set is starving, those that outrank it; then the rest, in the room that is not held.</summary>
    /// <param name="isRepairable">Whether room is still held for a partial set.</param>
    /// <returns>Null if no set was due.</returns>
    public Admission? Admit(Situation situation, Func<PodSet, bool> isRepairable, CancellationToken cancellation)
    {
        var cluster = situation.Cluster;
        refused.RemoveWhere((key, _) => !cluster.Unsettled.ContainsKey(key));
        var waiting = cluster
            .Unsettled.Values.Where(set => (set.Pending.Any() || set.WaitingMigration is not null) && situation.MayAdmit(set))
            .ToList();
        var isRepair = waiting.Where(set => !WasRefused(set, situation)).ToLookup(set => set.IsPartial || set.WaitingMigration is not null);
        if (isRepair.Count == 0)
        {
            return null;
        }

        var admission = new Admission(
            situation,
            set => refused.TryGetValue(set.Key, out var last) && last.Fingerprint == set.Fingerprint,
            cancellation
        );
        admission.Offer([.. isRepair[true]]);
        if (isRepair[false].ToList() is { Count: > 0 } newcomers)
        {
            var partial = cluster.Unsettled.Values.Where(set =>
                set is { IsPartial: true, Hold: null } && !situation.IsBusy(set.Key) && isRepairable(set)
            );
            RoomHolds.ForRepair(partial.Where(set => !admission.Winners.Contains(set)), admission.Layout, situation);
            admission.Offer(AfterTheStarving(newcomers, waiting, admission, situation));
        }

        foreach (var set in admission.Losers)
        {
            refused[set.Key] = (set.Fingerprint, cluster.RoomVersion, cluster.Version, situation.Now);
        }

        return admission;
    }

    /// <returns>The newcomers that must make do with the room that is not held.</returns>
    private List<PodSet> AfterTheStarving(List<PodSet> newcomers, List<PodSet> waiting, Admission admission, Situation situation)
    {
        if (holds.ForStarving(waiting, admission.Layout, situation) is not var (starved, rooms))
        {
            return newcomers;
        }

        var outranks = newcomers.ToLookup(set => RoomHolds.Outranks(set, starved, situation));
        admission.Offer([.. outranks[true]]);
        if (!admission.Winners.Contains(starved))
        {
            rooms.ForEach(room => admission.Layout.Add(room.Pod, room.Node));
        }

        return [.. outranks[false]];
    }

    private bool WasRefused(PodSet set, Situation situation) =>
        refused.TryGetValue(set.Key, out var last)
        && last.Fingerprint == set.Fingerprint
        && last.RoomVersion == situation.Cluster.RoomVersion
        && situation.Now < last.At + (last.Version == situation.Cluster.Version ? ReviewAnyway : ReviewAfterChange);
}
