using System.Diagnostics;
using System.Diagnostics.Metrics;
using Espp.Placement.Api;

namespace Espp.Operator.Telemetry;

/// <summary>The spans and counters that the cycle and the actuator record.</summary>
internal static class Instruments
{
    public const string Name = "Espp";

    private static readonly ActivitySource Source = new(Name);
    private static readonly Meter Meter = new(Name);
    private static readonly Histogram<double> PhaseDuration = Meter.CreateHistogram<double>("espp.phase.duration", "s", "Time in each phase of a cycle.");
    private static readonly Counter<long> Actions = Meter.CreateCounter<long>("espp.actions", description: "Binds, evictions and live migrations sent.");
    private static readonly Counter<long> Plans = Meter.CreateCounter<long>("espp.plans", description: "Plans that ended.");

    public static CycleSpan StartCycle() => new(Source.StartActivity("cycle"));

    public static T Phase<T>(string name, Func<T> work)
    {
        using var span = Source.StartActivity(name);
        var started = Stopwatch.GetTimestamp();
        var result = work();
        PhaseDuration.Record(Stopwatch.GetElapsedTime(started).TotalSeconds, KeyValuePair.Create<string, object?>("phase", name));
        return result;
    }

    public static void Phase(string name, Action work) => Phase(name, () =>
    {
        work();
        return true;
    });

    public static void CountAction(ActionType type, bool succeeded) => Actions.Add(1, new("type", type.ToString()), new("result", succeeded ? "ok" : "failed"));

    public static void CountPlan(PlanPurpose purpose, PlanPhase phase) => Plans.Add(1, new("purpose", purpose.ToString()), new("phase", phase.ToString()));
}

internal readonly struct CycleSpan(Activity? span) : IDisposable
{
    /// <summary>The cycle was a clock tick that found nothing to do.</summary>
    public void MarkIdle() => span?.SetTag("espp.idle", true);

    public void Dispose() => span?.Dispose();
}
