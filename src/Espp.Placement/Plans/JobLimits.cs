using Espp.Placement.Cluster;
using Espp.Placement.Objects;

namespace Espp.Placement.Plans;

/// <summary>Finds a way to stop a Job's pods that the Job survives.</summary>
internal sealed class JobLimits(ClusterSnapshot cluster)
{
    private ILookup<ObjectKey, Pod> PodsByJob =>
        field ??= cluster.All<Pod>().Where(pod => pod.JobKey is not null).ToLookup(pod => pod.JobKey!.Value);

    public static IEnumerable<IGrouping<ObjectKey, Pod>> ByJob(IEnumerable<Pod> pods) =>
        pods.Where(pod => pod.JobKey is not null).GroupBy(pod => pod.JobKey!.Value);

    /// <summary>The pods that suspending the Job would stop.</summary>
    public IEnumerable<Pod> RunningPods(ObjectKey job) =>
        PodsByJob[job].Where(pod => pod is { HoldsRoom: true, IsTerminating: false }).OrderBy(pod => pod.Key);

    /// <summary>An eviction if the Job ignores it or can afford it; else a suspension, if all its pods go. Null if neither will do.</summary>
    /// <param name="victims">Pods of the Job that go together.</param>
    /// <param name="earlier">Pods, of any owner, that are evicted before them or beside them.</param>
    public StopMethod? MethodFor(ObjectKey key, IReadOnlyCollection<Pod> victims, IEnumerable<Pod> earlier)
    {
        if (cluster.Find<Job>(key) is not { HasDeadline: false } job)
        {
            return null;
        }

        var going = earlier.Where(pod => pod.JobKey == key).Select(pod => pod.Uid).ToHashSet();
        var uncounted = PodsByJob[key].Count(pod => pod.IsUncounted && (pod.IsTerminating || pod.Phase == PodPhase.Failed));
        if (!job.IsSuspended && job.SurvivesEviction(victims, uncounted + going.Count))
        {
            return StopMethod.EvictionApi;
        }

        going.UnionWith(victims.Select(pod => pod.Uid));
        return job.MayBeSuspended && RunningPods(key).All(pod => going.Contains(pod.Uid)) ? StopMethod.SuspendJob : null;
    }

    /// <summary>The first Job that cannot survive the stop of these pods.</summary>
    public ObjectKey? FirstToFail(IEnumerable<Pod> victims, IReadOnlyCollection<Pod> earlier) =>
        ByJob(victims).FirstOrDefault(pods => MethodFor(pods.Key, [.. pods], earlier) is null)?.Key;
}
