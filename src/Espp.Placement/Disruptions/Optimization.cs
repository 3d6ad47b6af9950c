using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Bidding;
using Espp.Placement.Objects;
using Espp.Placement.Plans;

namespace Espp.Placement.Disruptions;

/// <summary>A limit that keeps out a set which is worth its evictions and moves.</summary>
/// <param name="Budget">The PodDisruptionBudget; null for the operator's own cap.</param>
internal sealed record Obstacle(ObjectKey? Budget)
{
    public static Obstacle Cap { get; } = new(Budget: null);
}

/// <param name="Basis">The context that <paramref name="Plans"/> were drafted on.</param>
/// <param name="Auction">The solve of the whole cluster; null if only parts of it were solved.</param>
/// <param name="Plans">They have no node or set in common, so they may run side by side.</param>
/// <param name="Blocked">The sets that would be let in but for a limit on disruptions.</param>
internal sealed record Optimization(
    SchedulingContext Basis,
    AuctionResult? Auction,
    IReadOnlyList<PlanSpec> Plans,
    ImmutableDictionary<SetKey, Obstacle> Blocked
)
{
    /// <summary>The solve left out the sets of the plans that are still open, so their gain is counted with that of its own.</summary>
    public double Gain => Plans.Concat(Basis.Plans.Where(plan => plan.IsPreemptive).Select(plan => plan.Spec)).Sum(plan => plan.Gain);
}
