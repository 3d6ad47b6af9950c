using System.Collections.Immutable;
using Espp.Operator.Cycles;
using Espp.Placement.Optimizing;
using Microsoft.Extensions.Hosting;

namespace Espp.Operator.Telemetry;

/// <param name="Value">The hourly revenue of what runs.</param>
/// <param name="Bound">That, plus the most that the last solve says any plan could add. Null while sets wait that no solve has seen.</param>
internal sealed record ValuePoint(DateTimeOffset At, double Value, double? Bound);

/// <summary>Follows the cycle's views from beside it, and keeps the last day of value and bound in a fixed number of points.</summary>
internal sealed class ValueHistory(OperatorState state, OperatorOptions options) : BackgroundService
{
    private const int MostPoints = 600;
    private const int RestPerWork = 50;

    private static readonly TimeSpan Kept = TimeSpan.FromDays(1);

    private SolveSummary? solve;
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
        (long Version, int Plans, SolveSummary? Solve)? sampled = null;
        while (true)
        {
            var (next, started) = (state.Next, options.Time.GetTimestamp());
            if (state.View is not { } view)
            {
                sampled = null;
            }
            else if ((view.Situation.Cluster.Version, view.Situation.Plans.Length, view.LastSolve) is var inputs && inputs != sampled)
            {
                (sampled, Points) = (inputs, Append(Points, Sample(view)));
                await Task.Delay(new[] { options.Tick / 10, RestPerWork * options.Time.GetElapsedTime(started) }.Max(), options.Time, stoppingToken);
            }

            await next.WaitAsync(stoppingToken);
        }
    }

    private ValuePoint Sample(CycleView view)
    {
        var situation = view.Situation;
        var value = ClassTotals.Of(situation.Cluster).Sum(totals => totals.HourlyRevenue);
        if (view.LastSolve != solve)
        {
            solve = view.LastSolve;
            ceiling = value + solve?.Bound - solve?.Value + solve?.Gain;
        }

        var isComplete = situation.Plans.IsEmpty && !Optimizer.HasWork(situation);
        ceiling = isComplete ? null : ceiling;
        var bound = isComplete ? value : ceiling is { } most && double.IsFinite(most) ? Math.Max(value, most) : (double?)null;

        // Rounded, since the same prices summed in another order are no change.
        return new(situation.Now, Math.Round(value, 6), bound is { } known ? Math.Round(known, 6) : null);
    }
}
