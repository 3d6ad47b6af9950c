using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Execution;
using Espp.Placement.Objects;
using Espp.Placement.Optimizing;
using Espp.Placement.Planning;

namespace Espp.Operator.Cycles;

/// <summary>A solve of the whole cluster. Value and bound are hourly, and cover the sets that could change.</summary>
/// <param name="Gain">What its plan adds; 0 without one.</param>
internal sealed record SolveSummary(DateTimeOffset At, double Value, double Bound, double Gain)
{
    public static SolveSummary Of(Optimization optimization) =>
        new(optimization.Basis.Now, optimization.Auction.Solution.Value, optimization.Auction.Solution.Bound, optimization.Plan?.Gain ?? 0);
}

/// <summary>What one cycle saw and decided.</summary>
internal sealed class CycleView(Term term, Situation situation)
{
    private readonly Lazy<Dictionary<string, Binding>> grants = new(() =>
        situation
            .Plans.SelectMany(plan => plan.Actions)
            .Where(progress => progress.IsOpen)
            .Select(progress => progress.Binding)
            .OfType<Binding>()
            .DistinctBy(binding => binding.Pod.Uid)
            .ToDictionary(binding => binding.Pod.Uid)
    );

    public Term Term { get; } = term;

    public Situation Situation { get; } = situation;

    public SolveSummary? LastSolve { get; init; }

    /// <summary>When the optimizer last found nothing new to solve. Tests wait for this.</summary>
    public DateTimeOffset OptimizerIdleAt { get; init; }

    /// <summary>By set: the disruption budget that keeps it out.</summary>
    public ImmutableDictionary<SetKey, ObjectKey> Blocked { get; init; } = [];

    /// <summary>The bind that a plan allows for a pod, now that its whole set has room.</summary>
    public Binding? GrantFor(string podUid) => grants.Value.GetValueOrDefault(podUid);
}
