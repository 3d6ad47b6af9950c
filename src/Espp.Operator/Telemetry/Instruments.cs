using System.Diagnostics;
using System.Diagnostics.Metrics;
using Espp.Placement.Api;
using Microsoft.Extensions.Logging;

namespace Espp.Operator.Telemetry;

/// <summary>The spans and counters that the cycle and the actuator record. Every label takes its values from a fixed list.</summary>
internal static class Instruments
{
    public const string Name = "Espp";

    private static readonly ActivitySource Source = new(Name);
    private static readonly Meter Meter = new(Name);
    private static readonly InstrumentAdvice<double> Seconds = new()
    {
        HistogramBucketBoundaries = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60],
    };
    private static readonly Histogram<double> CycleDuration = Meter.CreateHistogram(
        "espp.cycle.duration",
        "s",
        "Time of each cycle that had work.",
        advice: Seconds
    );
    private static readonly Histogram<double> PhaseDuration = Meter.CreateHistogram(
        "espp.phase.duration",
        "s",
        "Time in each phase.",
        advice: Seconds
    );
    private static readonly Counter<long> Actions = Meter.CreateCounter<long>(
        "espp.actions",
        description: "Binds, evictions and live migrations sent."
    );
    private static readonly Counter<long> Plans = Meter.CreateCounter<long>("espp.plans", description: "Plans that ended.");
    private static readonly Counter<long> LogRecords = Meter.CreateCounter<long>(
        "espp.log.records",
        description: "Warnings and errors logged."
    );

    public static CycleSpan StartCycle() => new();

    /// <summary>Times a phase of the cycle on this thread. Outside a cycle, the phase is a trace of its own.</summary>
    public static T Phase<T>(string name, Func<T> work)
    {
        var (start, started) = (DateTimeOffset.UtcNow, Stopwatch.GetTimestamp());
        Exception? fault = null;
        try
        {
            return work();
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            fault = error;
            throw;
        }
        finally
        {
            var phase = new Timing(name, start, Stopwatch.GetElapsedTime(started), fault);
            if (CycleSpan.Current is { } cycle)
            {
                cycle.Phases.Add(phase);
            }
            else
            {
                RecordPhase(phase, default);
            }
        }
    }

    public static void Phase(string name, Action work) => Phase(name, () =>
        {
            work();
            return true;
        });

    public static void RecordCycle(Timing cycle, List<Timing> phases)
    {
        CycleDuration.Record(cycle.Duration.TotalSeconds);
        var parent = RecordSpan(cycle, default);
        phases.ForEach(phase => RecordPhase(phase, parent));
    }

    public static void CountAction(ActionType type, bool succeeded, int count = 1) =>
        Actions.Add(count, new("type", type.ToString()), new("result", succeeded ? "ok" : "failed"));

    public static void CountPlan(PlanPurpose purpose, PlanPhase phase, int count = 1) =>
        Plans.Add(count, new("purpose", purpose.ToString()), new("phase", phase.ToString()));

    public static void CountLogRecord(LogLevel level, int count = 1) =>
        LogRecords.Add(count, KeyValuePair.Create<string, object?>("level", level.ToString()));

    /// <summary>Prometheus sees no increase in a series that starts at 1, so it would miss the first eviction.</summary>
    public static void StartCountersAtZero()
    {
        foreach (var type in Enum.GetValues<ActionType>())
        {
            CountAction(type, succeeded: true, 0);
            CountAction(type, succeeded: false, 0);
        }

        foreach (var purpose in Enum.GetValues<PlanPurpose>())
        {
            Array.ForEach([PlanPhase.Completed, PlanPhase.Failed, PlanPhase.Expired], phase => CountPlan(purpose, phase, 0));
        }

        CountLogRecord(LogLevel.Warning, 0);
        CountLogRecord(LogLevel.Error, 0);
    }

    private static void RecordPhase(Timing phase, ActivityContext parent)
    {
        PhaseDuration.Record(phase.Duration.TotalSeconds, KeyValuePair.Create<string, object?>("phase", phase.Name));
        RecordSpan(phase, parent);
    }

    private static ActivityContext RecordSpan(Timing timing, ActivityContext parent)
    {
        using var span = Source.StartActivity(timing.Name, ActivityKind.Internal, parent, startTime: timing.Start);
        span?.SetEndTime((timing.Start + timing.Duration).UtcDateTime);
        if (timing.Fault is { } fault)
        {
            span?.AddException(fault).SetStatus(ActivityStatusCode.Error, fault.Message);
        }

        return span?.Context ?? default;
    }
}
