using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Bidding;
using Espp.Placement.Objects;
using Espp.Placement.Planning;
using Espp.Placement.Value;

namespace Espp.Placement.Optimizing;

/// <param name="Basis">The situation that <paramref name="Plan"/> was drafted on.</param>
/// <param name="Blocked">The sets that would be let in but for a disruption budget, and that budget.</param>
internal sealed record Optimization(Situation Basis, AuctionResult Auction, PlanSpec? Plan, ImmutableDictionary<SetKey, ObjectKey> Blocked);

/// <summary>Solves for the whole cluster, running sets included, and plans the evictions and moves that pay. It takes seconds, so it runs beside the cycle.</summary>
internal static class Optimizer
{
    private const int MostRounds = 4;

    public static bool HasWork(Situation situation) =>
        situation.Cluster.Unsettled.Values.Any(set => situation.Offers(set, withSurge: false).Count > 0)
        || situation.Cluster.Nodes.Values.Any(load => load.Node.OpeningCost > 0);

    /// <summary>Changes when the passing of time alone may have changed the answer.</summary>
    public static int TimeSignature(Situation situation) =>
        situation.Cluster.Sets.Values.Aggregate(0, (signature, set) =>
            signature
            ^ HashCode.Combine(
                set.Key,
                set.Bound.Count(pod => Protection.IsYoung(pod, situation)),
                situation.SetbackOf(set.Key) is null,
                situation.RipeAt(set) > situation.Now,
                Math.ILogB(
                    1
                        + (
                            Valuation.Premium(set, situation.Policy.SlaHorizon, situation.Now)
                            / (set.Bound.Concat(set.Pending).Sum(pod => Valuation.PodValue(set, pod)) + 1e-9)
                        )
                )
            )
        );

    /// <param name="latest">Gives the situation once the solver is through, which may be seconds newer.</param>
    public static Optimization Run(Situation situation, Func<Situation> latest, CancellationToken cancellation)
    {
        var blocked = ImmutableDictionary.CreateBuilder<SetKey, ObjectKey>();
        (Target Target, Situation Basis, PlanSpec? Plan, bool Retry) Round(Protection protection)
        {
            var entrants = Entrant.All(situation, protection);
            var target = Target.Solve(situation, entrants, cancellation);
            var basis = latest();
            var deals = new DealMaker(target.StillTrueIn(basis), basis, cancellation);
            var plan = deals.Plan();
            if (target.Auction.Solution.Gap > 0 || deals.Snags.Count > 0)
            {
                var direct = new Preemption(situation, entrants, cancellation).Find(target.Auction);
                plan = new[] { plan, new DealMaker(direct.StillTrueIn(basis), basis, cancellation).Plan() }.MaxBy(candidate =>
                    candidate?.Gain ?? 0
                );
            }

            var retry = false;
            foreach (var (arrival, (culprit, budget)) in deals.Snags)
            {
                retry |= culprit is not null && (culprit.To is null ? protection.Spared : protection.Pinned).Add(culprit.Set.Key);
                if (arrival is not null && budget is not null)
                {
                    blocked[arrival.Set.Key] = budget.Key;
                }
            }

            return (target, basis, plan, retry && plan is null);
        }

        // The solver knows nothing of order, of the cap, or of budgets that span sets. What those rule out is taken off the table.
        var protection = new Protection(situation);
        var round = Round(protection);
        var auction = round.Target.Auction;
        for (var count = 1; round.Retry && count < MostRounds && !cancellation.IsCancellationRequested; count++)
        {
            round = Round(protection);
        }

        if (round.Plan is null && protection.BudgetMattered)
        {
            round = Round(new(situation) { IgnoreBudgets = true });
        }

        return new(round.Basis, auction, round.Plan, blocked.ToImmutable());
    }
}
