namespace Espp.Operator.Tests.Harness;

/// <summary>A clock that runs at the real pace from a chosen date, and can skip ahead. Timers and stopwatches do not notice a skip.</summary>
internal sealed class ShiftedClock(DateTimeOffset start) : TimeProvider
{
    private long shiftTicks = (start - DateTimeOffset.UtcNow).Ticks;

    /// <summary>Let the operator settle first: after a skip in mid-solve, the optimizer rests for twice the time skipped.</summary>
    public void Skip(TimeSpan span) => Interlocked.Add(ref shiftTicks, span.Ticks);

    public override DateTimeOffset GetUtcNow() => DateTimeOffset.UtcNow.AddTicks(Interlocked.Read(ref shiftTicks));
}
