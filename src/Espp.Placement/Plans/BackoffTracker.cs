using System.Collections.Immutable;
using Espp.Placement.Api;

namespace Espp.Placement.Plans;

/// <summary>A failed action, after which its set is left alone for a while.</summary>
/// <param name="BlocksBinds">The bind of a waiting pod failed. Otherwise it was a disruption, and only those are put off.</param>
internal sealed record Backoff(bool BlocksBinds, int Count, DateTimeOffset Until, string Message);

/// <summary>Keeps a plan that failed from being made again at once. Each failure in a row doubles the pause.</summary>
internal sealed class BackoffTracker(PlacementPolicy policy)
{
    private static readonly TimeSpan FirstBindPause = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestBindPause = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan LongestPause = TimeSpan.FromMinutes(10);

    public ImmutableDictionary<SetKey, Backoff> BySet { get; private set; } = [];

    public void Expire(DateTimeOffset now) =>
        BySet = BySet.RemoveRange(BySet.Where(backoff => now > backoff.Value.Until + LongestPause).Select(backoff => backoff.Key));

    public void Record(RunningPlan ended, DateTimeOffset now)
    {
        if (ended.Phase == PlanPhase.Completed)
        {
            BySet = BySet.RemoveRange(ended.Sets);
            return;
        }

        // Deleting a plan is how a person says no to its disruptions.
        var failures = ended.Actions.Where(progress =>
            progress.State == ActionState.Failed || !ended.IsStored || (ended.WasDeleted && progress.Action.Type != ActionType.Bind)
        );
        foreach (var failed in failures.DistinctBy(progress => progress.Action.Set))
        {
            var isBind = failed.Action is { Type: ActionType.Bind, Replaces: null };
            var count = (BySet.GetValueOrDefault(failed.Action.Set)?.Count ?? 0) + 1;
            var (first, longest) = isBind ? (FirstBindPause, LongestBindPause) : (policy.FailureBackoff, LongestPause);
            var pause = TimeSpan.FromSeconds(Math.Min(longest.TotalSeconds, first.TotalSeconds * Math.Pow(2, Math.Min(count - 1, 30))));
            BySet = BySet.SetItem(failed.Action.Set, new(isBind, count, now + pause, failed.Error ?? ended.Failure ?? ""));
        }
    }
}
