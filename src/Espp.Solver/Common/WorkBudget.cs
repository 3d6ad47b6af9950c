using System.Diagnostics;
using Espp.Solver.Tuning;

namespace Espp.Solver.Common;

/// <summary>
/// An allowance of time, or of counted work, for one thread. Work is in estimated nanoseconds.
/// Under a work limit nothing reads the clock, which is what makes such a run repeatable.
/// </summary>
internal sealed class WorkBudget
{
    private readonly WorkBudget? parent;
    private readonly long started;
    private readonly double allowance;

    public WorkBudget(SolveOptions options, CancellationToken cancellation)
        : this(
            null,
            options.WorkLimit * WorkCosts.WorkUnit ?? options.TimeLimit.TotalNanoseconds,
            options.WorkLimit is not null,
            cancellation
        )
    { }

    private WorkBudget(WorkBudget? parent, double allowance, bool countsWork, CancellationToken cancellation)
    {
        (this.parent, this.allowance, CountsWork, Cancellation) = (parent, allowance, countsWork, cancellation);
        started = Stopwatch.GetTimestamp();
    }

    public bool CountsWork { get; }

    public CancellationToken Cancellation { get; }

    public double Work { get; private set; }

    public double Used => CountsWork ? Work : Stopwatch.GetElapsedTime(started).TotalNanoseconds;

    public double Left => Math.Max(0, allowance - Used);

    public bool IsSpent => Used >= allowance || Cancellation.IsCancellationRequested;

    public void Spend(double nanoseconds)
    {
        Work += nanoseconds;
        parent?.Spend(nanoseconds);
    }

    /// <summary>A part of what is left, charged to this budget as it is spent.</summary>
    public WorkBudget Part(double fraction, double atMost = double.MaxValue) =>
        new(this, Math.Min(atMost, fraction * Left), CountsWork, Cancellation);

    /// <summary>An allowance that is not charged to this budget and may outlast it.</summary>
    public WorkBudget Separate(double nanoseconds, CancellationToken? cancellation = null) =>
        new(null, nanoseconds, CountsWork, cancellation ?? Cancellation);
}
