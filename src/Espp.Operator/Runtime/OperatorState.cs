using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Reporting;

namespace Espp.Operator.Runtime;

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

    /// <summary>The time of the latest cycle about which the reporter had nothing to write. Tests wait for this.</summary>
    public DateTimeOffset ReporterIdleAt { get; set; }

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
