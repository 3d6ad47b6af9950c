using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Execution;
using Espp.Placement.Objects;
using Espp.Placement.Planning;
using Espp.Placement.Reporting;

namespace Espp.Operator.Cycles;

/// <summary>A solve of the whole cluster. Value and bound are hourly, and cover the sets that could change.</summary>
/// <param name="Gain">What its plan adds; 0 without one.</param>
internal sealed record SolveSummary(DateTimeOffset At, double Value, double Bound, double Gain, TimeSpan Elapsed);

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

    /// <summary>By set: the disruption budget that keeps it out.</summary>
    public ImmutableDictionary<SetKey, ObjectKey> Blocked { get; init; } = [];

    /// <summary>The bind that a plan allows for a pod, now that its whole set has room.</summary>
    public Binding? GrantFor(string podUid) => grants.Value.GetValueOrDefault(podUid);
}

/// <summary>What the cycle publishes for the reporter, the extender, the dashboard and the metrics.</summary>
internal sealed class OperatorState
{
    private volatile CycleView? view;
    private TaskCompletionSource next = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>Raised on the cycle's thread at its end, so a handler must be quick.</summary>
    public event Action<CycleView>? Published;

    /// <summary>Null until the caches have synced, and again while they do after a change of role.</summary>
    public CycleView? View => view;

    /// <summary>Why each waiting set waits. Only a leader works this out.</summary>
    public ImmutableDictionary<SetKey, Wait> Waits { get; set; } = [];

    /// <summary>Completes when the view is next replaced. Take it before reading <see cref="View"/>.</summary>
    public Task Next => Volatile.Read(ref next).Task;

    public void Publish(CycleView? latest)
    {
        view = latest;
        Interlocked.Exchange(ref next, new(TaskCreationOptions.RunContinuationsAsynchronously)).SetResult();
        if (latest is not null)
        {
            Published?.Invoke(latest);
        }
    }
}
