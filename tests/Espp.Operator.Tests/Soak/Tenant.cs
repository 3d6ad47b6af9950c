using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak;

internal enum Workload
{
    Template,
    Deployment,
    StatefulSet,
    Job,

    /// <summary>Pods of an unknown owner, which never makes them again.</summary>
    RunOnce,
}

/// <summary>A tenant's PodDisruptionBudget. Kubernetes computes the last two from the scale of the pods' owners.</summary>
internal enum BudgetKind
{
    None,
    OneAvailable,
    OneUnavailable,
    HalfAvailable,
}

/// <summary>A service: a component "main" that scales, and perhaps one pod beside it, "side". Its pods are labelled <c>app</c>.</summary>
internal sealed class Tenant
{
    /// <summary>The <c>minReplicas</c> of a service that follows its owner.</summary>
    public const int LeastFollowed = 2;

    /// <summary>Its <c>maxReplicas</c>.</summary>
    public const int MostFollowed = 5;

    private readonly List<(DateTimeOffset Since, int Declared, int Kept)> sizes = [];

    public Tenant(string name, int replicas, DateTimeOffset now)
    {
        Name = name;
        Resize(replicas, now);
    }

    /// <summary>With their price a core. The first is not preemptible.</summary>
    public static (string Name, double Price)[] Classes { get; } =
    [("reserved", 1.5), ("silver", 1), ("bronze", 0.5), ("gold", 2), ("platinum", 4)];

    public string Name { get; }

    public string Class { get; init; } = "silver";

    public double Price => Classes.Single(known => known.Name == Class).Price;

    public bool IsPreemptible => Class != Classes[0].Name;

    public QueueTerms? Queue { get; set; }

    public Workload Workload { get; init; }

    public int Cpu { get; init; }

    /// <summary>0 without a side component.</summary>
    public int SideCpu { get; init; }

    public bool NeverMoves { get; init; }

    public bool DoNotEvict { get; init; }

    public bool IsCritical { get; init; }

    public bool NeverPreempts { get; init; }

    public bool NeedsSsd { get; init; }

    public BudgetKind Budget { get; init; }

    /// <summary>One main pod is enough.</summary>
    public bool PartialLevels { get; init; }

    /// <summary>The main component has limits, within which it demands as many pods as its owner keeps.</summary>
    public bool FollowsOwner { get; init; }

    /// <summary>Its pods use the whole of a long grace period.</summary>
    public bool StopsSlowly { get; init; }

    /// <summary>A pod that is stopped ends as Succeeded.</summary>
    public bool ExitsCleanly { get; init; }

    /// <summary>A Deployment's <c>strategy</c>, in YAML.</summary>
    public string Strategy { get; init; } = "{}";

    public int BackoffLimit { get; init; }

    /// <summary>The Job's <c>podFailurePolicy</c> does not count evictions.</summary>
    public bool IgnoresDisruptions { get; init; }

    /// <summary>The Job has <c>activeDeadlineSeconds</c>.</summary>
    public bool HasDeadline { get; init; }

    /// <summary>The <c>replicas</c> of the main component.</summary>
    public int Declared => sizes[^1].Declared;

    /// <summary>The count of the main pods' owner.</summary>
    public int Kept => sizes[^1].Kept;

    /// <summary>What the service demands, once it runs.</summary>
    public int Replicas => Demand(Declared, Kept);

    /// <summary>The owner keeps fewer pods than the service needs in order to start.</summary>
    public bool KeepsTooFewToStart => Kept < (FollowsOwner ? LeastFollowed : Declared);

    public bool RunsToCompletion => Workload is Workload.Job or Workload.RunOnce;

    public int Revision { get; set; }

    public bool IsDeleted { get; set; }

    public static string? RevisionOf(StoredObject pod) => pod.Labels.GetValueOrDefault("revision");

    public static bool IsSide(StoredObject pod) => pod.Labels.GetValueOrDefault("role") != pod.Labels["app"];

    /// <summary>Whether the two are different revisions of the main component.</summary>
    public static bool AreSuccessive(StoredObject one, StoredObject other) =>
        !IsSide(one) && !IsSide(other) && RevisionOf(one) != RevisionOf(other);

    public bool IsOutdated(StoredObject pod) => !IsSide(pod) && RevisionOf(pod) != $"{Revision}";

    /// <summary>Whether the operator creates the pod.</summary>
    public bool IsFromTemplate(StoredObject pod) => Workload == Workload.Template || IsSide(pod);

    /// <summary>Changes the service and the owner together.</summary>
    public void Resize(int replicas, DateTimeOffset now) =>
        sizes.Add((now, FollowsOwner ? Math.Clamp(replicas, LeastFollowed, MostFollowed) : replicas, replicas));

    /// <summary>Changes only the owner, as an autoscaler does.</summary>
    public void ScaleOwner(int replicas, DateTimeOffset now) => sizes.Add((now, Declared, replicas));

    /// <summary>
    /// The sizes of "main" that were demanded at any time since then, oldest first.
    /// The service and the owner arrive by different watches, so each count of one may have been seen with each of the other.
    /// </summary>
    public IEnumerable<int> SizesSince(DateTimeOffset time)
    {
        var recent = sizes.Skip(sizes.FindLastIndex(size => size.Since <= time)).ToList();
        return recent.SelectMany(service =>
            recent.Select(owner => Demand(service.Declared, Workload == Workload.Template ? service.Kept : owner.Kept))
        );
    }

    public override string ToString() => Name;

    private int Demand(int declared, int kept) => Math.Min(kept, FollowsOwner ? MostFollowed : declared);
}
