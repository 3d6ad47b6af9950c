using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Filters.Explaining;
using Espp.Placement.Plans;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Disruptions;

/// <summary>Makes room for the waiting sets that outbid a running one, each by a small solve of its own, until the cap is used up.</summary>
internal static class NeighbourhoodSearch
{
    private const int MostFailures = 4;

    public static Optimization Run(SchedulingContext context, CancellationToken cancellation)
    {
        var waiting = new Queue<PodSet>(Outbidding(context, cancellation));
        var blocked = ImmutableDictionary<SetKey, Obstacle>.Empty;
        var (beside, plans, failures) = (context, new List<PlanSpec>(), 0);
        var isCapSpent = context.MaxDisruptions <= 0;
        while (waiting.Count > 0 && !isCapSpent && failures < MostFailures && !cancellation.IsCancellationRequested)
        {
            var found = For(waiting.Dequeue(), beside, cancellation);
            foreach (var plan in found.Plans)
            {
                plans.Add(plan);
                beside = beside.With(RunningPlan.Start($"nearby-{plans.Count}", plan, context.Now));
            }

            blocked = blocked.SetItems(found.Blocked);
            failures += found.Plans.Count == 0 ? 1 : 0;
            isCapSpent = beside.MaxDisruptions <= 0 || WaitsForRunningPlans(found);
        }

        var behindCap = waiting.Where(_ => isCapSpent).Select(set => KeyValuePair.Create(set.Key, Obstacle.Cap));
        return new(context, Auction: null, plans, blocked.SetItems(behindCap));
    }

    /// <summary>Whether it found nothing because other plans use the cap, which they will give back.</summary>
    public static bool WaitsForRunningPlans(Optimization found) =>
        found.Plans.Count == 0 && found.Blocked.ContainsValue(Obstacle.Cap) && found.Basis.Plans.Any(plan => plan.IsPreemptive);

    public static Optimization For(PodSet set, SchedulingContext context, CancellationToken cancellation) =>
        new OptimizerRounds(context, set, () => context, cancellation).Play();

    /// <summary>Guaranteed sets first, and then those that pay most for their size, since the cap limits how much room can be made.</summary>
    private static IEnumerable<PodSet> Outbidding(SchedulingContext context, CancellationToken cancellation)
    {
        var least = new Neighbourhood(context, new(context) { IgnoreLimits = true }, cancellation).LeastEvictionPrice();
        var unmanaged = context.Unmanaged();
        return from set in context.Cluster.Unsettled.Values
               let level = Candidate.PreemptingLevels(set, context).FirstOrDefault()
               where level is not null && least is not null && context.PlanFor(set.Key)?.IsPreemptive != true
               let pods = level.ArrivingPods.ToList()
               let isEntitled = set.LonePendingPod is { IsCritical: true } || context.QueueBalance.Guarantor(set, pods) is not null
               let density = (float)(context.GainFrom(level) / Valuation.Size(pods))
               where isEntitled || density > least
               where Diagnosis.Fits(level, unmanaged)
               orderby isEntitled descending, density descending, set.Priority descending, set.Pending.Min(pod => pod.CreatedAt)
               select set;
    }
}
