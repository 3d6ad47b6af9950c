using Espp.Placement.Api;
using Espp.Placement.Fit;
using Espp.Placement.Objects;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Planning;

/// <summary>Keeps fillers out of the room that a set is waiting for: one under repair, or one that smaller sets would starve.</summary>
internal sealed class RoomHolds
{
    private const int MostTried = 8;

    // Choosing nodes looks at the whole cluster, and a choice that kept changing would collect no room.
    private static readonly TimeSpan ChoiceLasts = TimeSpan.FromSeconds(30);

    private readonly Dictionary<SetKey, (int Fingerprint, DateTimeOffset At, List<(Pod Pod, string Node)> Rooms)> starving = [];

    /// <summary>Holds room for the members that a partial set lacks, where there will be some once terminating pods have gone.</summary>
    public static void ForRepair(IEnumerable<PodSet> sets, Layout layout, Situation situation)
    {
        Layout? eventual = null;
        foreach (var set in sets)
        {
            eventual ??= situation.Eventual();
            Choose(set, Missing(set, component => component.Floor), layout, eventual).ForEach(room => layout.Add(room.Pod, room.Node));
        }
    }

    /// <summary>Whether a newcomer may take room that is held for a starving set: it came first, or it pays more for its size.</summary>
    public static bool Outranks(PodSet set, PodSet starved, Situation situation) =>
        Admission.Waited(set, situation.Now) >= Admission.Waited(starved, situation.Now) || Rank(set, situation) > Rank(starved, situation);

    /// <summary>The best ranked of the sets that have waited too long and that the cluster could hold, and the room for it.</summary>
    public (PodSet Set, List<(Pod Pod, string Node)> Rooms)? ForStarving(IEnumerable<PodSet> waiting, Layout layout, Situation situation)
    {
        starving.RemoveWhere((_, choice) => situation.Now >= choice.At + ChoiceLasts);
        Layout? unmanaged = null;
        var quotas = new Quotas(situation);
        var overdue = waiting.Where(set => !set.MeetsDemand && Admission.Waited(set, situation.Now) >= situation.Policy.StarvationAfter);
        foreach (var set in overdue.OrderByDescending(set => (Rank(set, situation), Admission.Waited(set, situation.Now))).Take(MostTried))
        {
            if (!starving.TryGetValue(set.Key, out var choice) || choice.Fingerprint != set.Fingerprint)
            {
                var missing = Missing(set, component => component.Minimum);
                var rooms =
                    situation.Offers(set, withSurge: false).Any(level => level.MeetsDemand) && quotas.Exceeded(set, missing) is null
                        ? Choose(set, missing, layout, (unmanaged ??= situation.Unmanaged()).Fork())
                        : [];
                starving[set.Key] = choice = (set.Fingerprint, situation.Now, rooms.Count == missing.Count ? rooms : []);
            }

            if (choice.Rooms.Count > 0)
            {
                return (set, choice.Rooms);
            }
        }

        return null;
    }

    /// <summary>The aged price for each unit of list price, so that size alone gives no rank.</summary>
    private static double Rank(PodSet set, Situation situation) =>
        Admission.Aging(set, situation) * set.Pending.Sum(pod => Valuation.PodValue(set, pod)) / Valuation.Size(set.Pending);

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

    /// <summary>For each pod, of the nodes where it will fit, the one that lacks least now.</summary>
    private static List<(Pod Pod, string Node)> Choose(PodSet set, List<Pod> pods, Layout now, Layout later)
    {
        var rooms = new List<(Pod Pod, string Node)>();
        var fellows = set.BoundNodes.ToList();
        foreach (var alike in pods.GroupBy(pod => pod.Requests).OrderByDescending(alike => Valuation.Size(alike.Take(1))))
        {
            var nearest = now.Snapshot.Nodes.Keys.OrderBy(node => Shortfall(alike.Key, now.Free(node))).ToList();
            foreach (var pod in alike)
            {
                if (nearest.Find(node => later.Check(pod, node, set.Rules, fellows) is null) is not { } node)
                {
                    break;
                }

                later.Add(pod, node);
                fellows.Add(node);
                rooms.Add((pod, node));
            }
        }

        return rooms;
    }

    private static double Shortfall(Resources wanted, Resources free) =>
        wanted.Sum(amount => Math.Max(0, 1 - ((double)free[amount.Key] / amount.Value)));
}
