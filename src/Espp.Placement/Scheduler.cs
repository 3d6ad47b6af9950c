using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Bidding;
using Espp.Placement.Cluster;
using Espp.Placement.Execution;
using Espp.Placement.Optimizing;
using Espp.Placement.Planning;
using Espp.Placement.Sets;

namespace Espp.Placement;

/// <summary>
/// Every decision of a cycle, with no I/O. It remembers the plans under way and what was tried lately;
/// all but the plans, which are stored in the cluster, may be forgotten at a restart.
/// </summary>
/// <param name="newPlanName">Gives a name that no plan has.</param>
internal sealed class Scheduler(PlacementPolicy policy, Func<string> newPlanName)
{
    private static readonly TimeSpan FirstBindBackoff = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestBackoff = TimeSpan.FromMinutes(10);

    // Affinity can open a node without any room being freed, so a refusal is also reviewed after other changes, but seldom.
    private static readonly TimeSpan ReviewRefusalsEvery = TimeSpan.FromSeconds(5);

    private readonly List<RunningPlan> plans = [];
    private readonly Dictionary<SetKey, (int Signature, long RoomVersion, long Version, DateTimeOffset At)> refused = [];
    private readonly Dictionary<SetKey, DateTimeOffset> partialSince = [];
    private readonly RoomHolds holds = new();
    private ImmutableDictionary<SetKey, Setback> setbacks = [];

    /// <summary>The latest auction of free room.</summary>
    public AuctionResult? LastAdmission { get; private set; }

    public Situation Situation(ClusterSnapshot cluster, DateTimeOffset now) => new(cluster, policy, now, [.. plans], setbacks);

    /// <summary>Takes over the plans that the cluster holds. Of two that share a set, the newer was made after the older had ended.</summary>
    public void Resume(ClusterSnapshot cluster, DateTimeOffset now)
    {
        foreach (var plan in cluster.All<PlacementPlan>().OrderByDescending(plan => (plan.CreatedAt, plan.Key)).Select(plan => RunningPlan.Resume(plan, now)).OfType<RunningPlan>())
        {
            plans.Add(plans.Any(newer => newer.IsExecuting && newer.Sets.Overlaps(plan.Sets)) ? plan with { Failure = "a newer plan replaced it" } : plan);
        }
    }

    /// <param name="error">Why the plan could not be stored, if it could not.</param>
    public void PlanStored(string name, string? error) => Change(plan => plan.Name == name ? plan with { IsStored = error is null, Failure = error } : plan);

    /// <param name="errors">By action tag.</param>
    public void ActionsFailed(IReadOnlyDictionary<string, string> errors) => Change(plan => errors.Count == 0 || !plan.Actions.Any(progress => errors.ContainsKey(progress.Tag)) ? plan : plan with
    {
        Actions = [.. plan.Actions.Select(progress => progress.IsOpen && errors.TryGetValue(progress.Tag, out var error) ? progress.Failed(error) : progress)],
    });

    /// <returns>The writes that are due, and the plans whose progress changed.</returns>
    public (IReadOnlyList<Command> Commands, IReadOnlyList<RunningPlan> Changed) Advance(ClusterSnapshot cluster, DateTimeOffset now)
    {
        var before = plans.ToList();
        var runner = new PlanRunner(Situation(cluster, now));
        Change(runner.Advance);
        var changed = plans.Where((plan, index) => !ReferenceEquals(plan, before[index])).ToList();
        setbacks = setbacks.RemoveRange(setbacks.Where(setback => now > setback.Value.Until + LongestBackoff).Select(setback => setback.Key));
        foreach (var plan in changed.Where(plan => plan.IsOver))
        {
            plans.Remove(plan);
            RememberOutcome(plan, now);
        }

        return (runner.Commands, changed);
    }

    /// <returns>The new plans, which must be stored before they start.</returns>
    public IReadOnlyList<RunningPlan> Plan(ClusterSnapshot cluster, DateTimeOffset now, CancellationToken cancellation)
    {
        var situation = Situation(cluster, now);
        refused.RemoveWhere((key, _) => !cluster.Unsettled.ContainsKey(key));
        partialSince.RemoveWhere((key, _) => cluster.Unsettled.GetValueOrDefault(key) is not { IsEmpty: false, MeetsDemand: false } || situation.IsBusy(key));
        var (placing, foundNoRoom) = Admit(situation, cancellation);
        List<RunningPlan> started = [.. (placing is null ? [] : PlanSize.Split(placing)).Select(spec => Start(spec, now))];
        foreach (var set in cluster.Unsettled.Values.Where(set => set.Hold is null && (!set.IsEmpty || set.Components.Any(component => !component.Lost.IsEmpty))))
        {
            if (started.Count > 0 && situation.Plans.Length != plans.Count)
            {
                situation = Situation(cluster, now);
            }

            if (situation.PlanFor(set.Key) is null && situation.SetbackOf(set.Key)?.BlocksBinds != false && Tend(set, situation, foundNoRoom.Contains(set)) is { } spec)
            {
                started.Add(Start(spec, now));
            }
        }

        return started;
    }

    /// <summary>Starts the optimizer's plan, unless the cluster has moved on since it was drafted.</summary>
    public RunningPlan? Adopt(Optimization optimization, ClusterSnapshot cluster, DateTimeOffset now)
    {
        var situation = Situation(cluster, now);
        bool IsUnchanged(SetKey set) => !situation.IsBusy(set) && cluster.Sets.GetValueOrDefault(set)?.Signature == optimization.Basis.Cluster.Sets[set].Signature;
        return optimization.Plan is { } spec && spec.Actions.All(action => IsUnchanged(action.Set)) && Rehearsal.Obstacle(RunningPlan.Start("draft", spec, now), situation) is null
            ? Start(spec, now)
            : null;
    }

    public static IEnumerable<(PodSet Set, OwnedPods Pods)> OwnedPodChanges(Situation situation) => situation.Cluster.Unsettled.Values
        .Union(situation.Plans.Where(plan => plan.Spec.Purpose == PlanPurpose.Optimize).SelectMany(plan => plan.Sets).Select(situation.Cluster.Sets.GetValueOrDefault).OfType<PodSet>())
        .Select(set => (Set: set, Pods: OwnedPods.For(set, situation.Cluster, situation.PlanFor(set.Key) is { IsExecuting: true } plan ? component => plan.Surges(set, component) : null)))
        .Where(change => !change.Pods.IsEmpty);

    /// <summary>Repairs come first. Then, if a set is starving, those that outrank it; then the rest, in the room that is not held.</summary>
    private (PlanSpec? Plan, HashSet<PodSet> FoundNoRoom) Admit(Situation situation, CancellationToken cancellation)
    {
        var open = situation.Cluster.Unsettled.Values.Where(situation.MayAdmit).ToList();
        var due = open.Where(set => (set.Pending.Any() || HasWaitingMigration(set)) && !WasRefused(set, situation)).ToLookup(set => set.IsPartial || HasWaitingMigration(set));
        if (due.Count == 0)
        {
            return (null, []);
        }

        var admission = new Admission(situation, cancellation);
        var losers = admission.Offer([.. due[true]]).ToHashSet();
        if (due[false].ToList() is { Count: > 0 } others)
        {
            var unrepaired = situation.Cluster.Unsettled.Values.Where(set => set is { IsPartial: true, Hold: null } && !situation.IsBusy(set.Key) && !IsPastRepair(set, situation.Now));
            RoomHolds.ForRepair(unrepaired.Except(due[true].Except(losers)), admission.Layout, situation);
            if (holds.ForStarving(open, admission.Layout, situation) is var (starved, rooms))
            {
                var outranking = others.ToLookup(set => RoomHolds.Outranks(set, starved, situation));
                losers.UnionWith(admission.Offer([.. outranking[true]]));
                others = [.. outranking[false]];
                if (losers.Contains(starved) || !outranking[true].Contains(starved))
                {
                    rooms.ForEach(room => admission.Layout.Add(room.Pod, room.Node));
                }
            }

            losers.UnionWith(admission.Offer(others));
        }

        foreach (var set in losers)
        {
            refused[set.Key] = (set.Signature, situation.Cluster.RoomVersion, situation.Cluster.Version, situation.Now);
        }

        LastAdmission = admission.Result ?? LastAdmission;
        return (admission.Plan, losers);
    }

    private static bool HasWaitingMigration(PodSet set) => set.Components.Any(component => component.MigrationTargets.Any(pod => pod.NodeName is null));

    private bool WasRefused(PodSet set, Situation situation) =>
        refused.TryGetValue(set.Key, out var last) && last.Signature == set.Signature && last.RoomVersion == situation.Cluster.RoomVersion
        && situation.Now < last.At + (last.Version == situation.Cluster.Version ? policy.RepairDeadline : ReviewRefusalsEvery);

    private bool IsPastRepair(PodSet set, DateTimeOffset now) => partialSince.TryGetValue(set.Key, out var since) && now >= since + policy.RepairDeadline;

    private PlanSpec? Tend(PodSet set, Situation situation, bool foundNoRoom)
    {
        if (set.IsPartial || Upkeep.Stranded(set).Count > 0)
        {
            partialSince.TryAdd(set.Key, situation.Now);
        }
        else
        {
            partialSince.Remove(set.Key);
        }

        var upkeep = new Upkeep(situation);
        return upkeep.ClearLost(set) ?? (IsPastRepair(set, situation.Now) ? upkeep.Release(set) : null) ?? upkeep.RollOut(set, foundNoRoom);
    }

    private RunningPlan Start(PlanSpec spec, DateTimeOffset now)
    {
        // A rollout is the tenant's own request, and a lost pod is dead already.
        var needsApproval = policy.RequireApproval && spec.Purpose is PlanPurpose.Optimize or PlanPurpose.Release;
        plans.Add(RunningPlan.Start(newPlanName(), spec with { Approved = needsApproval ? false : null }, now));
        return plans[^1];
    }

    private void RememberOutcome(RunningPlan plan, DateTimeOffset now)
    {
        if (plan.Phase == PlanPhase.Completed)
        {
            setbacks = setbacks.RemoveRange(plan.Sets);
            return;
        }

        // Its reservations have ended unused.
        refused.Clear();
        foreach (var failed in plan.Actions.Where(progress => progress.State == ActionState.Failed || !plan.IsStored).DistinctBy(progress => progress.Action.Set))
        {
            var isBind = failed.Action is { Type: ActionType.Bind, Replaces: null };
            var count = (setbacks.GetValueOrDefault(failed.Action.Set)?.Count ?? 0) + 1;
            var delay = new[] { LongestBackoff, (isBind ? FirstBindBackoff : policy.FailureBackoff) * Math.Pow(2, Math.Min(count - 1, isBind ? 5 : 10)) }.Min();
            setbacks = setbacks.SetItem(failed.Action.Set, new(isBind, count, now + delay, failed.Error ?? plan.Failure ?? ""));
        }
    }

    private void Change(Func<RunningPlan, RunningPlan> change)
    {
        for (var index = 0; index < plans.Count; index++)
        {
            plans[index] = change(plans[index]);
        }
    }
}
