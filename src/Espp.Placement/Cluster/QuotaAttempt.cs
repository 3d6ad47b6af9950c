using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Cluster;

/// <summary>
/// A try at creating a set's pods, and what its namespace's ResourceQuotas had left before it. Only the API server knows what a pod
/// is charged, so a set that a quota refused is tried again when there is more left than last time.
/// </summary>
/// <param name="Bound">A set that has gained a pod since needs less, and may fit although no more is left.</param>
internal sealed record QuotaAttempt(
    long Generation,
    int Demanded,
    int Bound,
    DateTimeOffset At,
    Dictionary<(string, string), decimal> Unused
)
{
    // Another client may have taken the quota at the same moment, and an old account cannot read quotas at all.
    private static readonly TimeSpan LongestPause = TimeSpan.FromMinutes(5);

    public static QuotaAttempt Start(PodSet set, ClusterSnapshot cluster, DateTimeOffset now) =>
        new(
            set.Service!.Generation,
            set.Demanded,
            set.BoundCount,
            now,
            cluster
                .All<ResourceQuota>()
                .Where(quota => quota.Namespace == set.Key.Object.Namespace)
                .SelectMany(quota => quota.Unused.Select(limit => KeyValuePair.Create((quota.Name, limit.Resource), limit.Amount)))
                .ToDictionary()
        );

    /// <summary>Whether this try could succeed where an earlier one was refused.</summary>
    public bool MayFareBetterThan(QuotaAttempt refused) =>
        (Generation, Demanded) != (refused.Generation, refused.Demanded)
        || Bound > refused.Bound
        || At >= refused.At + LongestPause
        || refused.Unused.Any(limit => Unused.GetValueOrDefault(limit.Key, decimal.MaxValue) > limit.Value);
}
