using Espp.Placement.Plans;
using Espp.Placement.Queueing;
using Espp.Placement.Value;

namespace Espp.Placement.Disruptions;

/// <summary>Solves for running and waiting sets together, and plans the evictions and moves that pay. It takes seconds, so it runs beside the cycle.</summary>
internal static class Optimizer
{
    public static bool HasWork(SchedulingContext context) =>
        context.Cluster.Unsettled.Values.Any(set => Candidate.PreemptingLevels(set, context).Any())
        || context.Cluster.Nodes.Values.Any(load => load.Node.OpeningCost > 0);

    /// <summary>Changes when the passing of time, or the start or end of a plan, may have changed the answer.</summary>
    public static int TimeFingerprint(SchedulingContext context) =>
        context.Cluster.Sets.Values.Aggregate(0, (fingerprint, set) =>
            fingerprint
            ^ HashCode.Combine(
                set.Key,
                set.Bound.Count(pod => Protections.IsYoung(pod, context)),
                context.BackoffOf(set.Key) is null,
                context.PlanFor(set.Key)?.IsPreemptive == true,
                RepairClock.IsOverdue(set, context),
                LateRoom.IsHeldFor(set, context),
                context.SchedulableAt(set) > context.Now,
                Math.ILogB(
                    1
                        + (
                            Valuation.Premium(set, context.Policy.SlaHorizon, context.Now)
                            / (set.Bound.Concat(set.Pending).Sum(pod => Valuation.PodValue(set, pod)) + 1e-9)
                        )
                )
            )
        );

    /// <param name="latest">Gives the context once the solver is through, which may be seconds newer.</param>
    public static Optimization Run(SchedulingContext context, Func<SchedulingContext> latest, CancellationToken cancellation)
    {
        // In a large cluster the best placement is far more disruptions away than the cap allows, so small solves get further.
        var nearby = context.IsLarge ? NeighbourhoodSearch.Run(context, cancellation) : null;
        if (nearby is not null && (nearby.Plans.Count > 0 || NeighbourhoodSearch.WaitsForRunningPlans(nearby)))
        {
            return nearby;
        }

        var whole = new OptimizerRounds(context, focus: null, latest, cancellation).Play();
        return nearby is null ? whole : whole with { Blocked = nearby.Blocked.SetItems(whole.Blocked) };
    }
}
