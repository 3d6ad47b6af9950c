using System.Collections.Immutable;
using System.Runtime.CompilerServices;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Plans;

/// <summary>All that a decision rests on: the cluster, the plans under way and the time.</summary>
internal sealed class SchedulingContext(
    ClusterSnapshot cluster,
    PlacementPolicy policy,
    DateTimeOffset now,
    ImmutableArray<RunningPlan> plans,
    ImmutableDictionary<SetKey, Backoff> backoffs
)
{
    private const int CapsInLargeCluster = 20;

    private static readonly ConditionalWeakTable<ClusterSnapshot, DisruptionBudgets> BudgetsBySnapshot = [];
    private static readonly ConditionalWeakTable<ClusterSnapshot, JobLimits> JobsBySnapshot = [];

    /// <summary>Takes every pod slot of a node, which keeps newcomers off it and lets its pods stay.</summary>
    private static readonly Pod NodeLock = new() { Key = new("", "lock"), Requests = new([new(Resources.Pods, int.MaxValue)]) };

    private readonly int disruptionsUnderWay = plans
        .Where(plan => plan.IsPreemptive)
        .Sum(plan => plan.Spec.Actions.Count(action => action.Type != ActionType.Bind));

    private readonly Lazy<ILookup<SetKey, RunningPlan>> plansBySet = new(() =>
        plans.SelectMany(plan => plan.Sets.Select(set => (set, plan))).ToLookup(pair => pair.set, pair => pair.plan)
    );

    private readonly Lazy<int> largestSet = new(() => cluster.Sets.Values.Select(set => set.BoundCount).DefaultIfEmpty().Max());

    public SchedulingContext(ClusterSnapshot cluster, PlacementPolicy policy, DateTimeOffset now)
        : this(cluster, policy, now, [], []) { }

    public ClusterSnapshot Cluster { get; } = cluster;

    public PlacementPolicy Policy { get; } = policy;

    public DateTimeOffset Now { get; } = now;

    /// <summary>Executing, or awaiting approval.</summary>
    public ImmutableArray<RunningPlan> Plans { get; } = plans;

    public ImmutableDictionary<SetKey, Backoff> Backoffs { get; } = backoffs;

    /// <summary>For how long each partial set has been so.</summary>
    public ImmutableDictionary<SetKey, RepairTimer> RepairTimers { get; init; } = [];

    /// <summary>
    /// What the running plans leave of the cap. A set goes whole, so one that is larger than the cap keeps its room whatever others would pay.
    /// </summary>
    public int MaxDisruptions => Cap - disruptionsUnderWay;

    /// <summary>Whether the cap lets plans change only a small part of the cluster.</summary>
    public bool IsLarge =>
        Cluster.Sets.Values.Sum(set => set.BoundCount) > (long)CapsInLargeCluster * Math.Max(PlacementPolicy.UsualDisruptions, Cap);

    public double ShareForWholeSolve => IsLarge ? Policy.ShareIfLarge : 1;

    public DisruptionBudgets Budgets => BudgetsBySnapshot.GetValue(Cluster, static snapshot => new(snapshot));

    public JobLimits Jobs => JobsBySnapshot.GetValue(Cluster, static snapshot => new(snapshot));

    public QueueBalance QueueBalance => field ??= new(this);

    /// <summary>By account: its dominant share of the cluster, averaged over the recent past.</summary>
    public ImmutableDictionary<ObjectKey, double> RecentShares { get; init; } = [];

    /// <summary>The room that is held for late pods.</summary>
    public IReadOnlyList<LateRoom> LateRooms => field ??= LateRoom.In(this);

    /// <summary>The evictions that executing plans have yet to make.</summary>
    public IReadOnlyList<OpenEviction> OpenEvictions => field ??= [.. OpenEvictionsExcept(null)];

    private int Cap => Policy.MaxDisruptions ?? Math.Max(PlacementPolicy.UsualDisruptions, largestSet.Value);

    public IEnumerable<OpenEviction> OpenEvictionsExcept(RunningPlan? except) =>
        Plans
            .Where(plan => plan.IsExecuting && plan.Spec.Purpose != PlanPurpose.Place && plan.Name != except?.Name)
            .SelectMany(plan => plan.OpenEvictions(Cluster));

    /// <summary>A budget that would refuse one of these evictions on top of those under way, if any would.</summary>
    public DisruptionBudget? BudgetRefusing(IEnumerable<Pod> pods) => Budgets.Refusing(pods, OpenEvictions);

    public SchedulingContext With(RunningPlan plan) => new(Cluster, Policy, Now, Plans.Add(plan), Backoffs) { RepairTimers = RepairTimers };

    public SchedulingContext Under(PlacementPolicy other) =>
        new(Cluster, other, Now, Plans, Backoffs) { RepairTimers = RepairTimers, RecentShares = RecentShares };

    public RunningPlan? PlanFor(SetKey set) => plansBySet.Value[set].MaxBy(plan => plan.IsExecuting);

    /// <summary>A plan that awaits approval binds nobody's hands: it expires if the set changes.</summary>
    public bool IsBusy(SetKey set) => PlanFor(set)?.IsExecuting == true;

    public Backoff? BackoffOf(SetKey set) => Backoffs.GetValueOrDefault(set) is { } backoff && Now < backoff.Until ? backoff : null;

    /// <summary>Whether new binds may be planned for the set.</summary>
    public bool MayAdmit(PodSet set) =>
        set.Hold is null && !IsBusy(set.Key) && BackoffOf(set.Key)?.BlocksBinds != true && !(SchedulableAt(set) > Now);

    /// <summary>When a lone pod or an automatic gang has waited long enough for a service that was applied with it, or with its owner.</summary>
    public DateTimeOffset? SchedulableAt(PodSet set)
    {
        if (set.LonePendingPod is not { BelongsToNode: false } pod)
        {
            return set.IsEmpty ? set.Gang?.NewSince + Policy.LonePodDelay : null;
        }

        var ownerCreatedAt = Cluster.Finder.OwnerOf(pod)?.CreatedAt;
        return (ownerCreatedAt < pod.CreatedAt ? ownerCreatedAt : pod.CreatedAt) + Policy.LonePodDelay;
    }

    /// <summary>The levels that the set could be raised to, less those with a pod that no node may take.</summary>
    public IReadOnlyList<Level> AdmissibleLevels(PodSet set, bool withSurge) =>
        MayAdmit(set) && set.Pending.Any()
            ?
            [
                .. Level
                    .Reachable(set, withSurge)
                    .Where(level =>
                        level.Arrivals.All(arrival =>
                            PodChecks.Unschedulable(arrival.Pod, Cluster) is null && !AwaitsDisk(set, arrival.Pod)
                        )
                    ),
            ]
            : [];

    /// <summary>Whether a pod of ours needs the disk of a pod that it will replace, which must then go first.</summary>
    public bool AwaitsDisk(PodSet set, Pod pod) =>
        pod is { IsOwnedByService: true, Constraints.Claims.Count: > 0 }
        && set.Components.Any(component =>
            component.Bound.Length >= component.Demanded
            && component.Outdated.Any(old => pod.Succeeds(old) && PodChecks.ShareDisk(pod, old, Cluster))
        );

    public double Worth(Level level) => Valuation.Worth(level, Policy.SlaHorizon, Now);

    /// <summary>What a set is worth at this level beyond its present one.</summary>
    /// <remarks>A repair that leaves the set short earns nothing yet, but its pods are worth their price.</remarks>
    public double GainFrom(Level level) =>
        level.IsWhole
            ? Worth(level) - Worth(Level.Current(level.Set))
            : level.Arrivals.Sum(arrival => Valuation.PodValue(level.Set, arrival.Pod));

    /// <summary>Whether a decision made about an earlier reading of the set still applies.</summary>
    public bool IsUnchanged(PodSet earlier) =>
        earlier.IsEquivalentTo(Cluster.Sets.GetValueOrDefault(earlier.Key)) && !IsBusy(earlier.Key);

    /// <summary>Terminating, and not so long overdue that its kubelet must be dead.</summary>
    public bool WillGo(Pod pod) => Now <= pod.DeletedAt + Policy.TerminationSlack;

    /// <summary>The room that executing plans hold, less what a snapshot shows to be taken already.</summary>
    public IEnumerable<Reservation> Reservations(ClusterSnapshot seen, RunningPlan? except = null) =>
        Plans.Where(plan => plan.IsExecuting && plan.Name != except?.Name).SelectMany(plan => plan.Reservations(seen));

    /// <summary>The cluster with the room that running plans have reserved, and that other schedulers have nominated.</summary>
    public ClusterState Reserved() => Reserve(new(Cluster));

    /// <summary>As <see cref="Reserved"/>, once the terminating pods have gone.</summary>
    public ClusterState Eventual(RunningPlan? except = null)
    {
        var present = new ClusterState(Cluster);
        var going = Enumerable
            .Range(0, present.Nodes.Count)
            .Where(node => present.Unfiltered(node).Terminating.Length > 0)
            .SelectMany(node => present.Unfiltered(node).Terminating.Where(WillGo), (node, pod) => (pod, node));
        return Reserve(present.Without(going), except);
    }

    /// <summary>As <see cref="Eventual"/>, less the unsent binds into free room. Those give way, as they cost no victim.</summary>
    public ClusterState Promised(RunningPlan? except = null)
    {
        var state = Eventual(except);
        var placing = Plans.Where(plan => plan.Spec.Purpose == PlanPurpose.Place);
        foreach (var room in placing.SelectMany(plan => plan.Reservations(Cluster)).Where(room => !room.Started))
        {
            state.Remove(room.Pod, room.Node);
        }

        return state;
    }

    /// <summary>
    /// As <see cref="Eventual"/>, with late pods' room held, and the optimizer's running plans' nodes closed so that a new plan depends on none of them.
    /// </summary>
    public ClusterState BesideRunningPlans()
    {
        var state = Eventual();
        LateRoom.AddTo(state, LateRooms.Where(room => !room.IsBid));
        foreach (var node in Plans.Where(plan => plan.IsPreemptive).SelectMany(plan => plan.BusyNodes(Cluster)).Distinct())
        {
            state.Add(NodeLock, node);
        }

        return state;
    }

    /// <summary>The cluster as it would be without any pod of ours. A deleted service's pods are ours until they are collected.</summary>
    public ClusterState Unmanaged()
    {
        bool IsOurs(Pod pod) => Cluster.SetOf(pod.Key) is not null || (pod.IsOwnedByService && HasLostItsService(pod));
        return WithNominations(new(Cluster, pod => !pod.IsTerminating && !IsOurs(pod)));
    }

    private bool HasLostItsService(Pod pod) => Cluster.Find<ElasticService>(new(pod.Namespace, pod.Controller!.Name)) is null;

    private ClusterState Reserve(ClusterState state, RunningPlan? except = null)
    {
        foreach (var reservation in Reservations(Cluster, except))
        {
            state.Add(reservation.Pod, reservation.Node);
        }

        return WithNominations(state);
    }

    private ClusterState WithNominations(ClusterState state)
    {
        foreach (var (pod, node) in Cluster.Nominations)
        {
            state.Add(pod, node);
        }

        return state;
    }
}
