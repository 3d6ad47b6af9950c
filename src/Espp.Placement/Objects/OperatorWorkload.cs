namespace Espp.Placement.Objects;

/// <summary>The workload that a pod belongs to, as its labels say.</summary>
/// <param name="Kind">The type of that workload.</param>
/// <param name="Group">For a kind with several gangs, which one.</param>
internal sealed record WorkloadReference(Type Kind, string Name, string Role, string? Group = null)
{
    /// <summary>How many pods that gang has, where the pod says so.</summary>
    public int? Size { get; init; }
}

/// <summary>The custom resource of a workload operator. Each kind has a type of its own, since their names may collide.</summary>
internal abstract record OperatorWorkload : GangOwner
{
    public ValueList<Role> Roles { get; init; } = [];

    /// <summary>The least number of pods across roles, where that is more than the roles' own minimums.</summary>
    public int MinMembers { get; init; }

    /// <summary>For a kind with several gangs, how many.</summary>
    public int? Groups { get; init; }

    /// <summary>The topology key of which each gang takes one domain.</summary>
    public string? CollocateBy { get; init; }

    /// <summary>It is suspended or has ended, so no more pods will come.</summary>
    public bool IsIdle { get; init; }

    /// <summary>Why it would not survive an eviction, where its pods do not show that.</summary>
    public string? Fragility { get; init; }

    public Owner? Controller { get; init; }
}

internal sealed record JobSet : OperatorWorkload;

/// <summary>Its roles are those of the JobSet that it makes.</summary>
internal sealed record TrainJob : OperatorWorkload;

internal sealed record LeaderWorkerSet : OperatorWorkload
{
    public const string Leader = "leader";
    public const string Worker = "worker";

    /// <summary>
    /// The set as one group has it. In a rollout that group may still have an earlier size. If the set is unknown, its workers may be late.
    /// </summary>
    public static LeaderWorkerSet OfGroup(LeaderWorkerSet? known, Pod member, int size)
    {
        var (leader, worker) = known is null
            ? (new Role(Leader, 1), new Role(Worker, 1) { Early = 0, Template = member })
            : (known.Roles[0], known.Roles[1]);
        var workers = worker with { Count = size - 1, Minimum = size - 1, Early = worker.IsLate ? 0 : size - 1 };
        return (known ?? new() { Key = member.Key }) with { Roles = [leader, workers] };
    }
}

internal sealed record RayCluster : OperatorWorkload;

internal sealed record PyTorchJob : OperatorWorkload;

internal sealed record MPIJob : OperatorWorkload;

internal sealed record VolcanoJob : OperatorWorkload;
