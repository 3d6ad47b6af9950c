using System.Diagnostics;

namespace Espp.Operator.Telemetry;

internal sealed record Timing(string Name, DateTimeOffset Start, TimeSpan Duration, Exception? Fault);

/// <summary>Holds a cycle's timings back until its end, when it is known whether the cycle had work. Idle ticks would drown the rest.</summary>
internal sealed class CycleSpan : IDisposable
{
    [ThreadStatic]
    private static CycleSpan? current;

    private readonly DateTimeOffset start = DateTimeOffset.UtcNow;
    private readonly long started = Stopwatch.GetTimestamp();
    private bool isIdle;

    public CycleSpan() => current = this;

    /// <summary>The cycle that this thread is running. A cycle never awaits.</summary>
    public static CycleSpan? Current => current;

    public List<Timing> Phases { get; } = [];

    /// <summary>The cycle was a clock tick that found nothing to do.</summary>
    public void MarkIdle() => isIdle = true;

    public void Dispose()
    {
        current = null;
        if (!isIdle)
        {
            Instruments.RecordCycle(new("cycle", start, Stopwatch.GetElapsedTime(started), Phases.LastOrDefault()?.Fault), Phases);
        }
    }
}
