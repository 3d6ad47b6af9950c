using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Bidding;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Queueing;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Disruptions;

/// <param name="Basis">The context that <paramref name="Plans"/> were drafted on.</param>
/// <param name="Plans">They have no node or set in common, so they may run side by side.</param>
/// <param name="Blocked">The sets that would be let in but for a disruption budget, and that budget.</param>
internal sealed record Optimization(
    SchedulingContext Basis,
    AuctionResult Auction,
    IReadOnlyList<PlanSpec> Plans,
    ImmutableDictionary<SetKey, ObjectKey> Blocked
)
{
    /// <summary>The solve left out the sets of the plans that are still open, so their gain is counted with that of its own.</summary>
    public double Gain => Plans.Concat(Basis.Plans.Where(plan => plan.IsPreemptive).Select(plan => plan.Spec)).Sum(plan => plan.Gain);
}

/// <summary>Solves for the whole cluster, running sets included, and plans the evictions and moves that pay. It takes seconds, so it runs beside the cycle.</summary>
internal static class Optimizer
{
    private const int MostRounds = 4;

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
        var blocked = ImmutableDictionary.CreateBuilder<SetKey, ObjectKey>();
        Round Play(DisruptionEligibility eligibility)
        {
            var round = PlayRound(context, eligibility, latest, cancellation);
            foreach (var (arrival, blocker) in round.Blockers)
            {
                if (arrival is not null && blocker.Budget is { } budget)
                {
                    blocked[arrival.Set.Key] = budget.Key;
                }
            }

            return round;
        }

        // The solver knows nothing of order, of the cap, or of budgets that span sets. What those rule out is taken off the table.
        var eligibility = new DisruptionEligibility(context);
        var first = Play(eligibility);
        var last = first;
        for (var count = 1; count < MostRounds && last.Plans.Count == 0 && !cancellation.IsCancellationRequested; count++)
        {
            var isNarrower = eligibility.Exclude(last.Blockers.Select(entry => entry.Blocker));
            if (!isNarrower)
            {
                break;
            }

            last = Play(eligibility);
        }

        // A guarantee protects a queue from others, and not its cheap sets from its dear ones.
        if (last.Plans.Count == 0 && context.Cluster.Unsettled.Values.Any(set => MayEvictWithinQueue(set, context)))
        {
            last = Play(new(context) { IsWithinQueues = true });
        }

        // A round without the budgets finds out whom they keep waiting. Its decisions still respect them.
        if (last.Plans.Count == 0 && eligibility.BudgetMattered)
        {
            last = Play(new(context) { IgnoreBudgets = true });
        }

        return new(last.Basis, first.Auction, last.Plans, blocked.ToImmutable());
    }

    private static bool MayEvictWithinQueue(PodSet set, SchedulingContext context) =>
        context
            .Cluster.Queues.Tree.PathOf(set.Queue)
            .Any(queue => queue.Guarantee.Count > 0 && context.Cluster.Queues.Use.ContainsKey(queue.Account))
        && Candidate.PreemptingLevels(set, context).Any();

    /// <summary>The solver's decisions, or those of direct preemption if the solver's are unproven or incomplete and gain less.</summary>
    private static Round PlayRound(
        SchedulingContext context,
        DisruptionEligibility eligibility,
        Func<SchedulingContext> latest,
        CancellationToken cancellation
    )
    {
        var costs = new DisruptionCosts(context, eligibility);
        var diff = PlacementDiff.Solve(context, costs, cancellation);
        var basis = latest();
        DisruptionPlanner PlannerFor(PlacementDiff found)
        {
            var current = found.StillTrueIn(basis);
            var chosen = current.Disruptions.Count == 0 ? current : new Destinations(costs, basis).Improve(current);
            return new(chosen, costs, basis, cancellation);
        }

        var planner = PlannerFor(diff);
        var plans = planner.Plan();
        // The solver may have found room that the claims' finer rules deny.
        var mayLackDevices =
            plans.Count == 0 && diff.Arrivals.Any(arrival => arrival.Members.Any(member => member.Pod.Devices is not null));
        if (diff.Auction.Solution.Gap > 0 || planner.Blockers.Count > 0 || mayLackDevices)
        {
            var direct = new GreedyPreemption(context, costs, cancellation).Find(diff.Auction);
            var rivalPlanner = PlannerFor(direct);
            var rival = rivalPlanner.Plan();
            var isBetter =
                (rivalPlanner.Reclaimed, rival.Sum(plan => plan.Gain)).CompareTo((planner.Reclaimed, plans.Sum(plan => plan.Gain))) > 0;
            plans = plans.Count == 0 || (rival.Count > 0 && isBetter) ? rival : plans;
        }

        return new(diff.Auction, basis, plans, planner.Blockers);
    }

    private sealed record Round(
        AuctionResult Auction,
        SchedulingContext Basis,
        IReadOnlyList<PlanSpec> Plans,
        IReadOnlyList<(Arrival? Arrival, Blocker Blocker)> Blockers
    );
}
