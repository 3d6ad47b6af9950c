using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Disruptions;
using Espp.Placement.Plans;

namespace Espp.Operator.Runtime;

/// <summary>A solve of the whole cluster. Value and bound are hourly, and cover the sets that could change.</summary>
/// <param name="Gain">What its plans and the open ones add.</param>
internal sealed record SolveSummary(DateTimeOffset At, double Value, double Bound, double Gain)
{
    public static SolveSummary? Of(Optimization optimization) =>
        optimization.Auction?.Priced is { } solution
            ? new(optimization.Basis.Now, solution.Value, solution.Bound, optimization.Gain)
            : null;
}

/// <summary>What one cycle saw and decided.</summary>
internal sealed class CycleView(RoleContext role, SchedulingContext context)
{
    private readonly Lazy<Dictionary<string, Binding>> grants = new(() =>
        context
            .Plans.SelectMany(plan => plan.Actions)
            .Where(progress => progress.IsOpen)
            .Select(progress => progress.Binding)
            .OfType<Binding>()
            .DistinctBy(binding => binding.Pod.Uid)
            .ToDictionary(binding => binding.Pod.Uid)
    );

    public RoleContext Role { get; } = role;

    public SchedulingContext Context { get; } = context;

    public SolveSummary? LastSolve { get; init; }

    /// <summary>When the optimizer last found nothing new to solve. Tests wait for this.</summary>
    public DateTimeOffset OptimizerIdleAt { get; init; }

    /// <summary>By set: the limit on disruptions that keeps it out.</summary>
    public ImmutableDictionary<SetKey, Obstacle> Blocked { get; init; } = [];

    /// <summary>The bind that a plan allows for a pod, now that its whole set has room.</summary>
    public Binding? GrantFor(string podUid) => grants.Value.GetValueOrDefault(podUid);
}
