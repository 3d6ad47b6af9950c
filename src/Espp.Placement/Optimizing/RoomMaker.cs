using Espp.Placement.Objects;
using Espp.Placement.Planning;
using Espp.Placement.Sets;

namespace Espp.Placement.Optimizing;

/// <summary>Why a departure could not be drafted.</summary>
internal sealed record Snag(Departure? Culprit, DisruptionBudget? Budget = null);

/// <summary>
/// Drafts the fewest of the target's departures that let some pods in, in an order in which every step is valid.
/// A move first makes room at its own destination; a cycle of moves is broken by evicting one pod before its replacement has room.
/// </summary>
internal sealed class RoomMaker(Target target, Situation situation)
{
    // Beyond its own nodes, a pod is blocked only by affinity or a quota. That wider search is not tried on a huge change.
    private const int MostForWideSearch = 500;

    private readonly ILookup<string, Departure> leavingNode = target
        .Departures.SelectMany(departure => departure.Pods.Select(pod => pod.NodeName!).Distinct().Select(node => (node, departure)))
        .ToLookup(pair => pair.node, pair => pair.departure);

    private readonly ILookup<PodSet, Departure> leavingSet = target.Departures.ToLookup(departure => departure.Set);
    private readonly HashSet<Departure> moving = new(ReferenceEqualityComparer.Instance);
    private readonly Budgets budgets = new(situation.Cluster);

    /// <returns>Null on success. Otherwise the draft is spoilt.</returns>
    public Snag? Admit(PlanDraft draft, Arrival arrival)
    {
        var snag = MakeRoom(draft, arrival.Set, arrival.Members, null, $"to make room for {arrival.Set.Key.Object}");
        return snag ?? (AdmitIfFits(draft, arrival) ? null : new(draft.Departed.LastOrDefault()));
    }

    public static bool AdmitIfFits(PlanDraft draft, Arrival arrival)
    {
        if (!draft.TryAdd(arrival.Set, arrival.Members, withinQuota: true))
        {
            return false;
        }

        var binds = arrival.Members.Select(member => Actions.Bind(arrival.Set, member.Pod, member.Node)).ToList();
        var level = Level.After(arrival.Set, binds.Select(bind => bind.Component)).Stamp();
        draft.Stage(binds.ConvertAll(bind => bind with { Level = level }));
        draft.Admitted = draft.Admitted.Add(arrival);
        return true;
    }

    public Snag? Vacate(PlanDraft draft, string node) => DepartAll(draft, leavingNode[node], $"so that node {node} can be switched off");

    private static (Pod Pod, string Node)[] Replacement(Departure move) =>
        [(move.Pods[0] with { Uid = $"{move.Pods[0].Uid}/moved", NodeName = null }, move.To!)];

    /// <summary>Moves go first: one that fails has then cost no victim.</summary>
    private Snag? DepartAll(PlanDraft draft, IEnumerable<Departure> departures, string reason) =>
        departures
            .OrderBy(departure => departure.To is null)
            .Select(departure =>
                draft.HasDeparted(departure) ? null
                : departure.To is null || moving.Contains(departure) ? Evict(draft, departure, reason)
                : Move(draft, departure, reason)
            )
            .FirstOrDefault(snag => snag is not null);

    private Snag? MakeRoom(PlanDraft draft, PodSet set, IReadOnlyList<(Pod Pod, string Node)> members, Departure? own, string reason)
    {
        bool FitsAfter(IEnumerable<Departure> departures)
        {
            var trial = draft.Fork();
            foreach (var departure in own is null || draft.HasDeparted(own) ? departures : departures.Append(own))
            {
                trial.Lift(departure);
            }

            return trial.TryAdd(set, members, withinQuota: own is null);
        }

        IEnumerable<Departure>[] searches =
        [
            [],
            members.SelectMany(member => leavingNode[member.Node]).Concat(leavingSet[set]),
            target.Departures.Count <= MostForWideSearch ? target.Departures : [],
        ];
        var needed = searches
            .Select(search =>
                search
                    .Distinct<Departure>(ReferenceEqualityComparer.Instance)
                    .Where(other => !ReferenceEquals(other, own) && !draft.HasDeparted(other))
                    .ToList()
            )
            .FirstOrDefault(FitsAfter);
        return needed is null ? new(own) : DepartAll(draft, Departure.Fewest(needed, FitsAfter), reason);
    }

    private Snag? Move(PlanDraft draft, Departure move, string reason)
    {
        var (set, pod) = (move.Set, move.Pods[0]);
        if (moving.Count >= situation.MaxDisruptions)
        {
            return new(move);
        }

        moving.Add(move);
        var snag = MakeRoom(draft, set, Replacement(move), move, reason);
        moving.Remove(move);
        if (snag is not null)
        {
            return snag;
        }

        if (pod.VirtualMachine is not null)
        {
            if (!draft.TryAdd(set, Replacement(move), withinQuota: false, notAFellow: pod))
            {
                return new(move);
            }

            draft.Stage(Actions.Migrate(set, pod, move.To!, $"moved {reason}"));
            return Lift(draft, move);
        }

        // Only a pod that we own can have its replacement first.
        if (!draft.HasDeparted(move) && set.ComponentOf(pod).IsOwned && draft.TryAdd(set, Replacement(move), withinQuota: false))
        {
            draft.Stage(Actions.BindReplacement(set, pod, move.To!));
            return Evict(draft, move, reason);
        }

        snag = draft.HasDeparted(move) ? null : Evict(draft, move, reason);
        draft.Stage(Actions.BindReplacement(set, pod, move.To!));
        return snag ?? (draft.TryAdd(set, Replacement(move), withinQuota: false) ? null : new(move));
    }

    private Snag? Evict(PlanDraft draft, Departure departure, string reason)
    {
        if (departure is { To: not null, Pods: [{ VirtualMachine: not null }] })
        {
            return new(departure);
        }

        draft.Stage([
            .. departure.Pods.Select(pod =>
                Actions.Evict(departure.Set, pod, departure.To is null ? $"evicted {reason}" : $"moved to {departure.To} {reason}")
            ),
        ]);
        return Lift(draft, departure);
    }

    private Snag? Lift(PlanDraft draft, Departure departure)
    {
        draft.Lift(departure);
        var evicted = draft.Departed.SelectMany(gone => gone.Pods.Where(pod => gone.To is null || pod.VirtualMachine is null));
        return budgets.Refusing(evicted) is { } budget ? new(departure, budget)
            : draft.Disruptions > situation.MaxDisruptions ? new(departure)
            : null;
    }
}
