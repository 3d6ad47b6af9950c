using System.Collections.Concurrent;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Operator.Actuation;

/// <summary>
/// Decides when a set that a ResourceQuota refused tries again. Sets that try at once may each get a part of the quota and all be
/// refused, so those of one namespace then take turns.
/// </summary>
/// <param name="pause">Between two turns, in which a refused set gives back what it got.</param>
internal sealed class QuotaRetries(TimeSpan pause)
{
    private readonly ConcurrentDictionary<SetKey, Try> tries = [];

    /// <summary>The API server's message, if a quota refused the set's latest try.</summary>
    public string? RefusalOf(SetKey set) => tries.GetValueOrDefault(set)?.Refusal;

    /// <summary>Whether a quota has left the set with too few pods for any size that meets its demand.</summary>
    public bool IsOverQuota(PodSet set) => RefusalOf(set.Key) is not null && OwnedPods.AreTooFew(set);

    /// <summary>For a set that <see cref="IsOverQuota"/>.</summary>
    public bool MayRetry(PodSet set, SchedulingContext context)
    {
        var last = tries[set.Key];
        var hasHope = last.WasContested || QuotaAttempt.Start(set, context.Cluster, context.Now).MayFareBetterThan(last.Attempt);
        return hasHope && !ActiveSince(context.Now - pause, set.Key.Object.Namespace).Any();
    }

    /// <summary>For a set that is about to create pods. A try lasts until it has all of them or is refused.</summary>
    public void Begin(PodSet set, SchedulingContext context)
    {
        if (!tries.ContainsKey(set.Key) || IsOverQuota(set))
        {
            tries[set.Key] = new(QuotaAttempt.Start(set, context.Cluster, context.Now), context.Now);
        }
    }

    public void Refuse(SetKey set, string message, DateTimeOffset now)
    {
        if (tries.GetValueOrDefault(set) is { Refusal: null } current)
        {
            var wasContested = ActiveSince(current.Attempt.At - pause, set.Object.Namespace).Any(other => other != set);
            tries.TryUpdate(set, new(current.Attempt, now, message, wasContested), current);
        }
    }

    public void ForgetAllBut(IReadOnlySet<SetKey> creating)
    {
        foreach (var set in tries.Keys.Where(set => !creating.Contains(set)))
        {
            tries.TryRemove(set, out _);
        }
    }

    private IEnumerable<SetKey> ActiveSince(DateTimeOffset time, string ns) =>
        tries.Where(entry => entry.Key.Object.Namespace == ns && entry.Value.ActiveAt > time).Select(entry => entry.Key);

    /// <param name="ActiveAt">When it began, or was first refused.</param>
    /// <param name="WasContested">Another set may have held a part of the quota, so the refusal proves nothing.</param>
    private sealed record Try(QuotaAttempt Attempt, DateTimeOffset ActiveAt, string? Refusal = null, bool WasContested = false);
}
