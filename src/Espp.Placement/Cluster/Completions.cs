using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Cluster;

/// <summary>Accounts for the pods that have done their work, which are not missing from their set.</summary>
internal sealed class Completions(ObjectFinder objects)
{
    /// <summary>Another Job's pod was a role of this run if it was bound since the run began. An earlier run's pod says nothing of this one.</summary>
    /// <param name="live">The pods of the present run.</param>
    public bool AreOfThisRun(Component component, IReadOnlyCollection<Pod> live)
    {
        var completed = component.Finished.Where(pod => pod.HasCompleted).ToList();
        if (completed.Count == 0 || live.Count == 0)
        {
            return completed.Count > 0;
        }

        var controllers = live.Select(pod => pod.Controller).ToHashSet();
        var runStart = live.Min(StartOf);
        return completed.Exists(pod => controllers.Contains(pod.Controller) || pod.BoundAt >= runStart);
    }

    /// <summary>How many pods will run at once from now on: those that exist, or more if their Jobs are about to make the next wave.</summary>
    public int StillToRun(Component component)
    {
        var jobs = component.Pods.Select(pod => pod.JobKey).OfType<ObjectKey>().Distinct().Select(objects.Find<Job>);
        return (int)Math.Clamp(jobs.Sum(job => (long)(job?.Replicas ?? 0)), component.Live, int.MaxValue);
    }

    /// <summary>For a service's component, whose later pods are bound as they fit.</summary>
    public Component Deduct(Component component) =>
        !component.Finished.IsEmpty && AreOfThisRun(component, component.Bound.AddRange(component.Pending))
            ? component with
            {
                Demanded = Math.Min(component.Demanded, component.Live),
                Minimum = Math.Min(component.Minimum, component.Bound.Length),
            }
            : component;

    private DateTimeOffset StartOf(Pod pod) =>
        pod.JobKey is { } key && objects.Find<Job>(key) is { } job && job.CreatedAt != default ? job.CreatedAt : pod.CreatedAt;
}
