using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Queueing;

/// <summary>Keeps fillers out of the room that a set is waiting for: one under repair, or one that smaller sets would starve.</summary>
internal sealed class BackfillReservations
{
    private const int MostTried = 8;

    // Choosing nodes looks at the whole cluster, and a choice that kept changing would collect no room.
    private static readonly TimeSpan ChoiceLasts = TimeSpan.FromSeconds(30);

    private readonly Dictionary<SetKey, (PodSet Set, DateTimeOffset At, List<PodPlacement> Rooms)> starving = [];

    /// <summary>Holds room for the members that a partial set lacks, where there will be some once terminating pods have gone.</summary>
    public static void ForRepair(IEnumerable<PodSet> sets, ClusterState state, SchedulingContext context)
    {
        ClusterState? eventual = null;
        foreach (var set in sets)
        {
            eventual ??= context.Eventual();
            RoomFinder
                .Take(set, Missing(set, component => component.Floor), state, eventual)
                .ForEach(room => state.Add(room.Pod, room.Node));
        }
    }

    /// <summary>
    /// The newcomers that may take room that is held for a starving set, itself included. At one price, priority and then fair shares
    /// decide. Otherwise one must have come first, or pay more for its size.
    /// </summary>
    public static HashSet<PodSet> Outranking(IReadOnlyList<PodSet> newcomers, PodSet starved, SchedulingContext context)
    {
        var equals = newcomers
            .Where(set => set.Priority == starved.Priority && Priorities.HaveEqualPrices(set, starved))
            .Union([starved])
            .ToList();
        var sharing = FairShare.IsShared(equals) ? new FairShare(context, context.QueueBalance).Order(equals) : [];
        bool Outranks(PodSet set) =>
            set.Priority != starved.Priority && Priorities.HaveEqualPrices(set, starved)
                ? set.Priority > starved.Priority
                : Admission.Waited(set, context.Now) >= Admission.Waited(starved, context.Now)
                    || Rank(set, context) > Rank(starved, context);
        return [.. sharing.Take(sharing.IndexOf(starved) + 1), .. newcomers.Except(sharing).Where(Outranks)];
    }

    /// <summary>The best ranked of the sets that have waited too long and that the cluster could hold, and the room for it.</summary>
    public (PodSet Set, List<PodPlacement> Rooms)? ForStarving(IEnumerable<PodSet> waiting, ClusterState state, SchedulingContext context)
    {
        starving.RemoveWhere((_, choice) => context.Now >= choice.At + ChoiceLasts);
        ClusterState? unmanaged = null;
        var quotas = new Quotas(context);
        var overdue = waiting.Where(set => !set.MeetsDemand && Admission.Waited(set, context.Now) >= context.Policy.StarvationAfter);
        var ranked = Priorities
            .Tiers([.. overdue])
            .SelectMany(tier => tier.OrderByDescending(set => (Rank(set, context), Admission.Waited(set, context.Now))));
        foreach (var set in ranked.Take(MostTried))
        {
            if (!starving.TryGetValue(set.Key, out var choice) || !set.IsEquivalentTo(choice.Set))
            {
                List<Pod> missing =
                [
                    .. Missing(set, component => component.Minimum),
                    .. set.Late.Where(pod => set.IsEmpty && pod.IsPlaceholder),
                ];
                var rooms =
                    context.AdmissibleLevels(set, withSurge: false).Any(level => level.MeetsDemand) && quotas.Allow(set, missing)
                        ? RoomFinder.Take(set, missing, state, (unmanaged ??= context.Unmanaged()).Fork())
                        : [];
                choice = (set, context.Now, rooms.Count == missing.Count ? rooms : []);
                starving[set.Key] = choice;
            }

            if (choice.Rooms.Count > 0)
            {
                return (set, choice.Rooms);
            }
        }

        return null;
    }

    /// <summary>The aged price for each unit of list price, so that size alone gives no rank.</summary>
    private static double Rank(PodSet set, SchedulingContext context) =>
        Admission.Aging(set, context) * set.Pending.Sum(pod => Valuation.PodValue(set, pod)) / Valuation.Size(set.Pending);

    /// <summary>A member whose replacement does not exist yet is stood in for by a sibling.</summary>
    private static List<Pod> Missing(PodSet set, Func<Component, int> count) =>
        [
            .. set
                .Components.Where(component => component.Pods.Any())
                .SelectMany(component =>
                    component
                        .Pending.Concat(
                            Enumerable
                                .Range(0, int.MaxValue)
                                .Select(copy =>
                                    component.Pods.First() with
                                    {
                                        Uid = $"held/{set.Key}/{component.Name}/{copy}",
                                        NodeName = null,
                                        DeletedAt = null,
                                    }
                                )
                        )
                        .Take(count(component) - component.Bound.Length)
                ),
        ];
}
