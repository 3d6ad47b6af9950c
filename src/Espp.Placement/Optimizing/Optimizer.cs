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
    public static int TimeFingerprint(Situation situation) =>
        situation.Cluster.Sets.Values.Aggregate(0, (fingerprint, set) =>
            fingerprint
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
        Round Play(Protection protection)
        {
            var round = PlayRound(situation, protection, latest, cancellation);
            foreach (var (arrival, snag) in round.Snags)
            {
                if (arrival is not null && snag.Budget is { } budget)
                {
                    blocked[arrival.Set.Key] = budget.Key;
                }
            }

            return round;
        }

        // The solver knows nothing of order, of the cap, or of budgets that span sets. What those rule out is taken off the table.
        var protection = new Protection(situation);
        var first = Play(protection);
        var last = first;
        for (
            var count = 1;
            last.Plan is null
                && count < MostRounds
                && !cancellation.IsCancellationRequested
                && protection.Extend(last.Snags.Select(entry => entry.Snag));
            count++
        )
        {
            last = Play(protection);
        }

        // A round without the budgets finds out whom they keep waiting. Its deals still respect them.
        if (last.Plan is null && protection.BudgetMattered)
        {
            last = Play(new(situation) { IgnoreBudgets = true });
        }

        return new(last.Basis, first.Auction, last.Plan, blocked.ToImmutable());
    }

    /// <summary>The solver's deals, or those of direct preemption if the solver's are unproven or incomplete and gain less.</summary>
    private static Round PlayRound(Situation situation, Protection protection, Func<Situation> latest, CancellationToken cancellation)
    {
        var tariff = new Tariff(situation, protection);
        var target = Target.Solve(situation, tariff, cancellation);
        var basis = latest();
        var deals = new DealMaker(target.StillTrueIn(basis), basis, cancellation);
        var plan = deals.Plan();
        if (target.Auction.Solution.Gap > 0 || deals.Snags.Count > 0)
        {
            var direct = new Preemption(situation, tariff, cancellation).Find(target.Auction);
            var rival = new DealMaker(direct.StillTrueIn(basis), basis, cancellation).Plan();
            plan = rival?.Gain > (plan?.Gain ?? 0) ? rival : plan;
        }

        return new(target.Auction, basis, plan, deals.Snags);
    }

    private sealed record Round(AuctionResult Auction, Situation Basis, PlanSpec? Plan, IReadOnlyList<(Arrival? Arrival, Snag Snag)> Snags);
}
