namespace Espp.Placement.Plans;

/// <summary>Since when a set has been partial in its present way.</summary>
/// <param name="IsPaused">Its owner is at work, so the repair deadline does not run.</param>
internal readonly record struct RepairTimer(DateTimeOffset Since, bool IsPaused);
