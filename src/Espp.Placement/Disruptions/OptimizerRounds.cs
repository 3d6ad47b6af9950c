using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Bidding;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Disruptions;

/// <summary>Solves and plans, and tries again under other terms while that gives no plan.</summary>
/// <param name="focus">The one waiting set to solve for, in its <see cref="Neighbourhood"/>. Null is the whole cluster.</param>
/// <param name="latest">Gives the context once the solver is through, which may be seconds newer.</param>
internal sealed class OptimizerRounds(
    SchedulingContext context,
    PodSet? focus,
    Func<SchedulingContext> latest,
    CancellationToken cancellation
)
{
    private const int MostRounds = 4;

    private readonly ImmutableDictionary<SetKey, Obstacle>.Builder blocked = ImmutableDictionary.CreateBuilder<SetKey, Obstacle>();

    public Optimization Play()
    {
        // The solver knows nothing of order, of the cap, or of budgets that span sets. What those rule out is taken off the table.
        var eligibility = new DisruptionEligibility(context);
        var first = PlayRound(eligibility);
        var last = first;
        for (var count = 1; count < MostRounds && GoesOnAfter(last); count++)
        {
            var isNarrower = eligibility.Exclude(last.Blockers.Select(entry => entry.Blocker));
            if (!isNarrower)
            {
                break;
            }

            last = PlayRound(eligibility);
        }

        // A guarantee protects a queue from others, and not its cheap sets from its dear ones.
        if (GoesOnAfter(last) && (focus is null ? context.Cluster.Unsettled.Values : [focus]).Any(MayEvictWithinQueue))
        {
            last = PlayRound(new(context) { IsWithinQueues = true });
        }

        // A round without the budgets and the cap finds out whom they keep waiting. Its decisions still respect them.
        if (GoesOnAfter(last) && eligibility.LimitMattered)
        {
            last = PlayRound(new(context) { IgnoreLimits = true });
        }

        return new(last.Basis, focus is null ? first.Auction : null, last.Plans, blocked.ToImmutable());
    }

    /// <summary>One set's solve already needs few disruptions, so no other terms would bring it under the cap.</summary>
    private bool GoesOnAfter(Round last) =>
        last.Plans.Count == 0 && !cancellation.IsCancellationRequested && (focus is null || !blocked.ContainsValue(Obstacle.Cap));

    private bool MayEvictWithinQueue(PodSet set) =>
        context
            .Cluster.Queues.Tree.PathOf(set.Queue)
            .Any(queue => queue.Guarantee.Count > 0 && context.Cluster.Queues.Use.ContainsKey(queue.Account))
        && Candidate.PreemptingLevels(set, context).Any();

    /// <summary>The solver's decisions, or those of direct preemption if the solver's are unproven or incomplete and gain less.</summary>
    private Round PlayRound(DisruptionEligibility eligibility)
    {
        var candidates = focus is null
            ? Candidate.All(context, eligibility)
            : new Neighbourhood(context, eligibility, cancellation).Of(focus);
        var costs = new DisruptionCosts(context, eligibility, candidates);
        var diff = PlacementDiff.Solve(
            context,
            costs,
            focus is null ? context.ShareForWholeSolve : PlacementPolicy.ShareForOneSet,
            cancellation
        );
        var basis = latest();
        DisruptionPlanner PlannerFor(PlacementDiff found)
        {
            var current = found.StillTrueIn(basis);
            var chosen = current.Disruptions.Count is 0 or > Destinations.MostDisruptions
                ? current
                : new Destinations(costs, basis).Improve(current);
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

        NoteObstacles(planner.Blockers);
        return new(diff.Auction, basis, plans, planner.Blockers);
    }

    /// <summary>A budget is named before the cap, since waiting does not lift it.</summary>
    private void NoteObstacles(IEnumerable<(Arrival? Arrival, Blocker Blocker)> blockers)
    {
        foreach (var (arrival, blocker) in blockers)
        {
            if (arrival is not null && blocker.Budget is { } budget)
            {
                blocked[arrival.Set.Key] = new(budget.Key);
            }
            else if (arrival is not null && blocker.IsCap)
            {
                blocked.TryAdd(arrival.Set.Key, Obstacle.Cap);
            }
        }
    }

    private sealed record Round(
        AuctionResult Auction,
        SchedulingContext Basis,
        IReadOnlyList<PlanSpec> Plans,
        IReadOnlyList<(Arrival? Arrival, Blocker Blocker)> Blockers
    );
}
