using System.Collections.Immutable;
using Espp.Operator.Configuration;
using Espp.Operator.Runtime;
using Espp.Placement.Disruptions;
using Microsoft.Extensions.Hosting;

namespace Espp.Operator.Telemetry;

/// <param name="Value">The hourly revenue of what runs.</param>
/// <param name="Bound">That, plus the most that the last solve says any plan could add. Null while sets wait that no solve has seen.</param>
internal sealed record ValuePoint(DateTimeOffset At, double Value, double? Bound);

/// <summary>Follows the cycle's views from beside it, and keeps the last day of value and bound in a fixed number of points.</summary>
internal sealed class ValueHistory(OperatorState state, OperatorOptions options) : BackgroundService
{
    private const int MostPoints = 600;

    private static readonly TimeSpan Kept = TimeSpan.FromDays(1);

    // A sample walks every pod, so a larger cluster is sampled less often.
    private static readonly TimeSpan RestPerNode = TimeSpan.FromMilliseconds(1);

    private SolveSummary? solve;
    private CycleView? firstViewOfSolve;
    private double? ceiling;

    public ImmutableList<ValuePoint> Points { get; private set; } = [];

    public static ImmutableList<ValuePoint> Append(ImmutableList<ValuePoint> points, ValuePoint point)
    {
        if (points is [.., var last] && (last.Value, last.Bound) == (point.Value, point.Bound))
        {
            return points;
        }

        points = points.Count < MostPoints ? points : [.. points.Where((_, index) => index % 2 == 0)];
        return points.RemoveAll(old => old.At < point.At - Kept).Add(point);
    }

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        try
        {
            await SampleAsync(stoppingToken);
        }
        catch (OperationCanceledException) when (stoppingToken.IsCancellationRequested)
        {
            // A host that never started, as when its port was taken, would log this as a crash.
        }
    }

    private async Task SampleAsync(CancellationToken stoppingToken)
    {
        state.Published += NoteSolve;
        (long Version, int Plans)? sampled = null;
        while (true)
        {
            var next = state.Next;
            if (state.View is not { } view)
            {
                sampled = null;
            }
            else if ((view.Context.Cluster.Version, view.Context.Plans.Length) != sampled || firstViewOfSolve is not null)
            {
                sampled = (view.Context.Cluster.Version, view.Context.Plans.Length);
                Points = Append(Points, Sample(view));
                await Task.Delay((options.Tick / 10) + (RestPerNode * view.Context.Cluster.Nodes.Count), options.Time, stoppingToken);
            }

            await next.WaitAsync(stoppingToken);
        }
    }

    private static double Revenue(CycleView view) => ClassTotals.Of(view.Context.Cluster).Sum(totals => totals.HourlyRevenue);

    /// <summary>A solve's headroom counts from the revenue before its plan, which a later view no longer shows.</summary>
    private void NoteSolve(CycleView view)
    {
        if (view.LastSolve != solve)
        {
            (solve, firstViewOfSolve) = (view.LastSolve, view);
        }
    }

    private ValuePoint Sample(CycleView view)
    {
        var (context, value) = (view.Context, Revenue(view));
        if (Interlocked.Exchange(ref firstViewOfSolve, null) is { } solved)
        {
            ceiling = solved.LastSolve is { } last ? Revenue(solved) + last.Bound - last.Value + last.Gain : null;
        }

        var isComplete = context.Plans.IsEmpty && !Optimizer.HasWork(context);
        ceiling = isComplete ? null : ceiling;
        var bound =
            isComplete ? value
            : ceiling is { } most && double.IsFinite(most) ? Math.Max(value, most)
            : (double?)null;

        // Rounded, since the same prices summed in another order are no change.
        return new(context.Now, Math.Round(value, 6), bound is { } known ? Math.Round(known, 6) : null);
    }
}
