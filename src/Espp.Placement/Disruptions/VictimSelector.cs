using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Disruptions;

/// <summary>Why a disruption could not be drafted.</summary>
/// <param name="Job">A Job that would fail, or is not worth suspending whole.</param>
internal sealed record Blocker(Disruption? Culprit, DisruptionBudget? Budget = null, ObjectKey? Job = null)
{
    /// <summary>It would take more disruptions than the cap has left.</summary>
    public bool IsCap { get; init; }
}

/// <summary>
/// Drafts the fewest of the solver's disruptions that let some pods in, in an order in which every step is valid.
/// A move first makes room at its own destination; a cycle of moves is broken by evicting one pod before its replacement has room.
/// </summary>
internal sealed class VictimSelector(PlacementDiff diff, DisruptionCosts costs, SchedulingContext context)
{
    // Beyond its own nodes, a pod is blocked only by affinity or a quota. That wider search is not tried on a huge change.
    private const int MostForWideSearch = 500;

    private readonly ILookup<string, Disruption> leavingNode = diff
        .Disruptions.SelectMany(disruption => disruption.Pods.Select(pod => pod.NodeName!).Distinct().Select(node => (node, disruption)))
        .ToLookup(pair => pair.node, pair => pair.disruption);

    private readonly ILookup<PodSet, Disruption> leavingSet = diff.Disruptions.ToLookup(disruption => disruption.Set);
    private readonly HashSet<Disruption> moving = new(ReferenceEqualityComparer.Instance);

    /// <returns>Null on success. Otherwise the draft is spoilt.</returns>
    public Blocker? Admit(PlanDraft draft, Arrival arrival)
    {
        var reason = $"to make room for {arrival.Set.Key.Object}";
        var blocker = MakeRoom(draft, arrival.Set, arrival.Members, null, reason) ?? CompleteJobs(draft, reason);
        if (blocker is not null)
        {
            return blocker;
        }

        var isAdmitted = AdmitIfFits(draft, arrival);
        return isAdmitted ? null : new(draft.Disruptions.LastOrDefault());
    }

    public static bool AdmitIfFits(PlanDraft draft, Arrival arrival)
    {
        if (!draft.TryAdd(arrival.Set, arrival.Members, withinQuota: true))
        {
            return false;
        }

        var binds = arrival
            .Members.Where(member => !member.Pod.IsPlaceholder)
            .Select(member => Actions.Bind(arrival.Set, member.Pod, member.Node))
            .ToList();
        var level = Level.After(arrival.Set, binds.Select(bind => bind.Component)).Stamp();
        draft.Stage(binds.ConvertAll(bind => bind with { Level = level, Reason = "room was made for its set" }));
        draft.Admitted = draft.Admitted.Add(arrival);
        return true;
    }

    public Blocker? Vacate(PlanDraft draft, string node)
    {
        var reason = $"so that node {node} can be switched off";
        return DisruptAll(draft, leavingNode[node], reason) ?? CompleteJobs(draft, reason);
    }

    /// <summary>A Job that cannot afford its evictions is suspended, which takes its pods in other sets too.</summary>
    private Blocker? CompleteJobs(PlanDraft draft, string reason)
    {
        var underWay = context.OpenEvictions.Select(open => open.Pod).ToList();
        foreach (var pods in JobLimits.ByJob(draft.Disruptions.SelectMany(disruption => disruption.Pods)).ToList())
        {
            if (context.Jobs.MethodFor(pods.Key, [.. pods], underWay) is not null)
            {
                continue;
            }

            var rest = context.Jobs.RunningPods(pods.Key).ExceptBy(pods.Concat(underWay).Select(pod => pod.Uid), pod => pod.Uid);
            var evictions = rest.Select(pod => context.Cluster.SetOf(pod.Key)?.Key).Distinct().Select(costs.EvictionIfAllowed).ToList();
            var maySuspend =
                context.Cluster.Find<Job>(pods.Key) is { MayBeSuspended: true }
                && evictions.TrueForAll(eviction =>
                    eviction is not null && context.IsUnchanged(eviction.Set) && !draft.Touches(eviction.Set)
                );
            var blocker = maySuspend ? DisruptAll(draft, evictions.OfType<Disruption>(), reason) : new(null);
            if (blocker is not null)
            {
                return blocker with { Job = pods.Key };
            }

            draft.SuspendedJob = pods.Key;
        }

        return null;
    }

    public static PodPlacement[] Replacement(Disruption move) =>
        [new(move.Pods[0] with { Uid = $"{move.Pods[0].Uid}/moved", NodeName = null }, move.To!)];

    /// <summary>Moves go first: one that fails has then cost no victim.</summary>
    private Blocker? DisruptAll(PlanDraft draft, IEnumerable<Disruption> disruptions, string reason)
    {
        foreach (var disruption in disruptions.OrderBy(disruption => disruption.To is null))
        {
            if (draft.Includes(disruption))
            {
                continue;
            }

            var isEviction = disruption.To is null || moving.Contains(disruption);
            var blocker = isEviction ? Evict(draft, disruption, reason) : Move(draft, disruption, reason);
            if (blocker is not null)
            {
                return blocker;
            }
        }

        return null;
    }

    private Blocker? MakeRoom(PlanDraft draft, PodSet set, IReadOnlyList<PodPlacement> members, Disruption? own, string reason)
    {
        bool FitsAfter(IEnumerable<Disruption> disruptions)
        {
            var trial = draft.Fork();
            foreach (var disruption in own is null || draft.Includes(own) ? disruptions : disruptions.Append(own))
            {
                trial.Remove(disruption);
            }

            return trial.TryAdd(set, members, withinQuota: own is null);
        }

        IEnumerable<Disruption>[] searches =
        [
            [],
            members.SelectMany(member => leavingNode[member.Node]).Concat(leavingSet[set]),
            diff.Disruptions.Count <= MostForWideSearch ? diff.Disruptions : [],
        ];
        var needed = searches
            .Select(search =>
                search
                    .Distinct<Disruption>(ReferenceEqualityComparer.Instance)
                    .Where(other => !ReferenceEquals(other, own) && !draft.Includes(other))
                    .ToList()
            )
            .FirstOrDefault(FitsAfter);
        return needed is null ? new(own) : DisruptAll(draft, Disruption.Fewest(needed, FitsAfter), reason);
    }

    private Blocker? Move(PlanDraft draft, Disruption move, string reason)
    {
        var (set, pod) = (move.Set, move.Pods[0]);
        if (moving.Count >= context.MaxDisruptions)
        {
            return new(move) { IsCap = true };
        }

        moving.Add(move);
        var blocker = MakeRoom(draft, set, Replacement(move), move, reason);
        moving.Remove(move);
        if (blocker is not null)
        {
            return blocker;
        }

        if (pod.VirtualMachine is not null)
        {
            if (!draft.TryAdd(set, Replacement(move), withinQuota: false, notAPeer: pod))
            {
                return new(move);
            }

            draft.Stage(Actions.Migrate(set, pod, move.To!, $"moved {reason}"));
            return Remove(draft, move);
        }

        // Only a pod that we own can have its replacement first.
        if (!draft.Includes(move) && set.ComponentOf(pod).IsOwned)
        {
            var hasRoomForBoth = draft.Queues.OverLimit(set, [pod]) is null && draft.TryAdd(set, Replacement(move), withinQuota: false);
            if (hasRoomForBoth)
            {
                draft.Stage(Actions.BindReplacement(set, pod, move.To!));
                return Evict(draft, move, reason);
            }
        }

        blocker = draft.Includes(move) ? null : Evict(draft, move, reason);
        if (blocker is not null)
        {
            return blocker;
        }

        draft.Stage(Actions.BindReplacement(set, pod, move.To!));
        var fits = draft.TryAdd(set, Replacement(move), withinQuota: false);
        return fits ? null : new(move);
    }

    private Blocker? Evict(PlanDraft draft, Disruption disruption, string reason)
    {
        if (disruption is { To: not null, Pods: [{ VirtualMachine: not null }] })
        {
            return new(disruption);
        }

        var what =
            disruption.To is not null ? $"moved to {disruption.To}"
            : disruption.IsRelease ? "released, as its set stayed partial,"
            : "evicted";
        draft.Stage([.. disruption.Pods.Select(pod => Actions.Evict(disruption.Set, pod, $"{what} {reason}"))]);
        return Remove(draft, disruption);
    }

    private Blocker? Remove(PlanDraft draft, Disruption disruption)
    {
        draft.Remove(disruption);
        var evicted = draft.Disruptions.SelectMany(gone => gone.Pods.Where(pod => gone.To is null || pod.VirtualMachine is null));
        return context.BudgetRefusing(evicted) is { } budget ? new(disruption, budget)
            : draft.DisruptedPods > context.MaxDisruptions ? new(disruption) { IsCap = true }
            : null;
    }
}
