using Espp.Placement;
using Espp.Placement.Disruptions;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Value;
using Espp.Simulator.Replay.State;

namespace Espp.Simulator.Replay.Schedulers;

/// <summary>The operator's own decisions: fill the free room, then make room where that pays.</summary>
internal sealed class EsppScheduler(PlacementPolicy policy) : IReplayScheduler
{
    private static readonly TimeSpan LeastPause = TimeSpan.FromSeconds(1);

    public string Name => Names.Scheduler;

    public DateTimeOffset? Decide(SimulatedCluster cluster, CancellationToken cancellation)
    {
        var hasBound = Fill(cluster, cancellation);
        var context = new SchedulingContext(cluster.Snapshot, policy, cluster.Now);
        var plans = Optimizer.HasWork(context) ? Optimizer.Run(context, () => context, cancellation).Plans : [];
        if (plans.Count > 0)
        {
            cluster.CarryOut([.. plans.SelectMany(plan => plan.Actions)]);
            Fill(cluster, cancellation);

            // The plans are capped, so more may pay, once the pods that they bound are old enough.
            return cluster.Now + policy.MinRunTime + LeastPause;
        }

        // The operator solves again when the pods that it has just bound are old enough to be disturbed.
        if (hasBound && Optimizer.HasWork(context))
        {
            return cluster.Now + policy.MinRunTime + LeastPause;
        }

        // It also does when a waiting service gets its premium.
        return cluster
                .Snapshot.Unsettled.Values.Select(set =>
                    Valuation.SecondsToSpare(cluster.Services[set.Key.Object.Name].LedgerAt(cluster.Now), set.Class.Spec, policy.SlaHorizon)
                )
                .Where(seconds => seconds >= 0)
                .Min(seconds => (DateTimeOffset?)cluster.Now.AddSeconds(seconds!.Value)) + LeastPause;
    }

    /// <returns>Whether any pod was bound.</returns>
    private bool Fill(SimulatedCluster cluster, CancellationToken cancellation)
    {
        var plans = new Scheduler(policy, () => "replay").Plan(cluster.Snapshot, cluster.Now, cancellation);
        foreach (var plan in plans)
        {
            cluster.CarryOut(plan.Spec.Actions);
        }

        return plans.Count > 0;
    }
}
