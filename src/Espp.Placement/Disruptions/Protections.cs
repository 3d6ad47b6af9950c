using Espp.Placement.Common;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Queueing;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Disruptions;

/// <summary>Says, in words for the user, what keeps a running pod from being evicted or moved. Null is nothing.</summary>
internal sealed class Protections(SchedulingContext context)
{
    private readonly Dictionary<ObjectKey, string?> suspensionObstacles = [];

    /// <summary>Its minimum run time, or a time that its annotation asks for, has not passed.</summary>
    public static bool IsYoung(Pod pod, SchedulingContext context) =>
        context.Now < pod.BoundAt + Durations.Longer(context.Policy.MinRunTime, pod.DoNotEvictFor);

    /// <summary>One protected pod protects its whole set. Budgets and the cap depend on the other victims, and are left out.</summary>
    /// <param name="victims">All of the set's pods, or those that a smaller level drops. The solver may pick others like them.</param>
    public string? AgainstEviction(PodSet set, IReadOnlyList<Pod> victims) => OfSet(set, victims) ?? OfJobs(victims);

    public string? AgainstMove(PodSet set, Pod pod) =>
        !set.MayMove ? "its service forbids migration"
        : set.Gang is { ForbidsMoves: true } ? "its pods would restart together"
        : !set.IsWhole ? "it is not whole"
        : AgainstDisturbing(set, pod, isRelease: false)
            ?? (
                pod.VirtualMachine is not null ? (InstanceOf(pod)?.Migratable == true ? null : $"VM {pod.VirtualMachine} is not migratable")
                : pod.JobKey is not null ? $"pod {pod.Name} would lose its work"
                : AgainstRestart(set, pod) ?? (CanAffordAMove(set, pod) ? null : "a move could breach its SLO")
            );

    private static bool IsRelease(PodSet set, IReadOnlyList<Pod> victims, SchedulingContext context) =>
        victims.Count <= RepairClock.Releasable(set, context).Count;

    private string? OfSet(PodSet set, IReadOnlyList<Pod> victims)
    {
        var isRelease = IsRelease(set, victims, context);
        if (!set.Class.Spec.Preemptible && !isRelease)
        {
            return $"class {set.Class.Name} is not preemptible";
        }

        // A set starts only at its minimum, whatever its owners keep.
        if (victims.Count == set.BoundCount && set.Components.FirstOrDefault(StaysShort) is { } lacking)
        {
            return set.Service is null
                ? "its owner keeps fewer pods than its group needs to start again"
                : $"component {lacking.Name} has fewer pods than it needs to start again";
        }

        return set
            .Bound.Select(pod =>
                AgainstDisturbing(set, pod, isRelease) ?? (pod.VirtualMachine is null ? AgainstRestart(set, pod) : AgainstShutdown(pod))
            )
            .FirstOrDefault(reason => reason is not null);
    }

    /// <summary>Nobody will make its missing pods, as when a finished Job was cleaned up. A failed Job has nothing to lose.</summary>
    private bool StaysShort(Component component)
    {
        // A ReplicaSet replaces a pod at once, and other owners may wait until it is gone.
        var replacedLater = component.Leaving.Count(pod => pod.Controller?.Kind != nameof(ReplicaSet)) + component.Lost.Length;
        bool IsOfTroubledJob(Pod pod) =>
            pod is { JobKey: not null, Phase: PodPhase.Failed } || RepairClock.IsBackingOff(pod, context.Cluster);
        return !component.IsOwned
            && component.Live + replacedLater < component.Minimum
            && component.Pods.All(pod => pod.Controller is not null && !IsOfTroubledJob(pod));
    }

    private string? AgainstDisturbing(PodSet set, Pod pod, bool isRelease) =>
        pod.IsCritical ? $"pod {pod.Name} has a system-critical priority"
        : pod.DoNotEvict || context.Now < pod.BoundAt + pod.DoNotEvictFor ? $"pod {pod.Name} is marked do-not-evict"
        : set.Gang?.Workload?.Fragility is { } fragility ? fragility
        : set.HasForeignPods ? "some of its pods belong to another scheduler"
        : !isRelease && IsYoung(pod, context) ? $"pod {pod.Name} has not run for --min-run-time"
        : IsBackedOff(set, isRelease) ? "a plan for it failed or was deleted a moment ago"
        : !context.Cluster.Nodes[pod.NodeName!].Node.Ready ? $"pod {pod.Name} is on a node that is down"
        : null;

    /// <summary>A repair whose binds keep failing would otherwise hold its room for good.</summary>
    private bool IsBackedOff(PodSet set, bool isRelease) =>
        context.BackoffOf(set.Key) is { } backoff && !(isRelease && backoff.BlocksBinds);

    /// <summary>What is priced as an interruption must come back, with its data.</summary>
    private string? AgainstRestart(PodSet set, Pod pod) =>
        pod switch
        {
            { Controller: null } => $"pod {pod.Name} has no controller to make it again",
            { BelongsToNode: true } => $"pod {pod.Name} belongs to its node",
            { RunsOnce: true, IsOwnedByService: false, JobKey: null, Controller: { } owner } =>
                $"pod {pod.Name} runs once, and {owner.Kind} {owner.Name} may fail without it",
            _ when !pod.SafeToEvict && !set.Class.Spec.EvictLocalStorage && PodChecks.LocalData(pod, context.Cluster) is { } data =>
                $"pod {pod.Name} has {data}: annotate it espp.dev/do-not-evict=false, or set evictLocalStorage on its class",
            _ => null,
        };

    private string? AgainstShutdown(Pod launcher) =>
        InstanceOf(launcher) switch
        {
            not { StopsOnEviction: true } => $"an eviction would not stop VM {launcher.VirtualMachine}",
            { Controller.Kind: "VirtualMachineInstanceReplicaSet" } => null,
            { Controller: { Kind: nameof(VirtualMachine) } owner }
                when context.Cluster.Find<VirtualMachine>(new(launcher.Namespace, owner.Name))?.RunStrategy == "Always" => null,
            _ => $"VM {launcher.VirtualMachine} may stay off, as it has no VirtualMachine with runStrategy Always",
        };

    private string? OfJobs(IReadOnlyList<Pod> victims) =>
        JobLimits.ByJob(victims).Select(pods => OfJob(pods.Key, [.. pods])).FirstOrDefault(reason => reason is not null);

    private string? OfJob(ObjectKey key, List<Pod> victims) =>
        context.Cluster.Find<Job>(key) switch
        {
            null => $"Job {key.Name} cannot be read, so it may not survive an eviction",
            { HasDeadline: true } => $"Job {key.Name} could reach its activeDeadlineSeconds while it waits",
            _ when context.Jobs.MethodFor(key, victims, []) is not null => null,
            var job when AgainstSuspension(job) is { } obstacle => $"an eviction could fail Job {key.Name}, and {obstacle}",
            _ => null,
        };

    /// <summary>A suspension stops all of the Job's pods, so each of their sets must be fit to go.</summary>
    private string? AgainstSuspension(Job job)
    {
        if (!job.MayBeSuspended)
        {
            return $"{job.Manager ?? "its owner"} decides whether it is suspended";
        }

        if (!suspensionObstacles.TryGetValue(job.Key, out var obstacle))
        {
            var sets = context.Jobs.RunningPods(job.Key).Select(pod => context.Cluster.SetOf(pod.Key)).Distinct();
            var isFree = sets.All(set => set is { Hold: null } && OfSet(set, [.. set.Bound]) is null);
            obstacle = isFree ? null : "suspending it would stop a protected pod";
            suspensionObstacles[job.Key] = obstacle;
        }

        return obstacle;
    }

    /// <summary>A pod that we do not own is down while it moves, and so is one with a disk. The error budget must cover that twice.</summary>
    private bool CanAffordAMove(PodSet set, Pod pod) =>
        (pod.IsOwnedByService && !(pod.Constraints.Claims.Count > 0 && PodChecks.ShareDisk(pod, pod, context.Cluster)))
        || !Valuation.WouldOweMore(set, 2 * (pod.GracePeriod + context.Policy.StepTimeout), context.Now);

    private VirtualMachineInstance? InstanceOf(Pod pod) =>
        context.Cluster.Find<VirtualMachineInstance>(new(pod.Namespace, pod.VirtualMachine!));
}
