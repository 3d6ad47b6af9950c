using Espp.Placement.Api;
using Espp.Placement.Plans;
using Espp.Placement.Queueing;
using Espp.Placement.Sets;
using Espp.Placement.Value;
using Espp.Simulator.Replay.State;
using Espp.Simulator.Replay.Workloads;

namespace Espp.Simulator.Replay.Schedulers;

/// <summary>
/// The usual gang scheduler: waiting sets are taken in order and packed whole by best fit. One that does not fit blocks nobody.
/// With priorities, higher-priced classes go first and evict cheaper ones.
/// </summary>
internal sealed class GangQueue(bool hasPriorities) : IReplayScheduler
{
    public string Name => hasPriorities ? "priority-greedy" : "first-come";

    public DateTimeOffset? Decide(SimulatedCluster cluster, CancellationToken cancellation)
    {
        var tried = new HashSet<SetKey>();
        var room = new BestFit(cluster.Snapshot);
        while (
            cluster
                .Snapshot.Unsettled.Values.Where(set => !tried.Contains(set.Key))
                .MaxBy(set => (Priority(set), Admission.Waited(set, cluster.Now)))
                is { } next
        )
        {
            cancellation.ThrowIfCancellationRequested();
            tried.Add(next.Key);
            var victims = room.Fits(next) ? [] : Victims(next, cluster, room);
            if (victims is not null)
            {
                cluster.CarryOut([
                    .. victims.SelectMany(victim => victim.Bound.Select(pod => Actions.Evict(victim, pod, "preempted"))),
                    .. room.Take(next)!.Select(member => Actions.Bind(next, member.Pod, member.Node)),
                ]);
            }
        }

        return null;
    }

    private double Priority(PodSet set) => hasPriorities ? WorkloadOptions.PriceOf(set.Class) : 0;

    /// <summary>All cheaper sets are lifted; then each is put back if the newcomer still fits, the highest-priced and largest first.</summary>
    /// <returns>Null if no eviction helps. Otherwise the victims, whose room is left free.</returns>
    private List<PodSet>? Victims(PodSet newcomer, SimulatedCluster cluster, BestFit room)
    {
        var lifted = cluster
            .Snapshot.Sets.Values.Where(set => !set.IsEmpty && set.Class.Spec.Preemptible && Priority(set) < Priority(newcomer))
            .OrderByDescending(set => (Priority(set), Valuation.Revenue(set), set.Key))
            .ToList();
        lifted.ForEach(room.Lift);
        if (lifted.Count == 0 || !room.Fits(newcomer))
        {
            lifted.ForEach(room.PutBack);
            return null;
        }

        return lifted.FindAll(set =>
        {
            room.PutBack(set);
            var isInTheWay = !room.Fits(newcomer);
            if (isInTheWay)
            {
                room.Lift(set);
            }

            return isInTheWay;
        });
    }
}
