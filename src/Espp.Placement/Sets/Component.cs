using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Objects;

namespace Espp.Placement.Sets;

/// <summary>One role in a set, and its pods by state.</summary>
internal sealed record Component
{
    public required string Name { get; init; }

    /// <summary>Absent in a PodGroup or a lone pod.</summary>
    public ComponentSpec? Spec { get; init; }

    /// <summary>Present where we own the pods.</summary>
    public string? TemplateHash { get; init; }

    public int Demanded { get; init; }

    /// <summary>The least that meets the demand: under <see cref="Demanded"/> only where the set accepts partial levels.</summary>
    public int Minimum { get; init; }

    /// <summary>The least with which the set is whole: under <see cref="Minimum"/> only while a scale-up waits.</summary>
    public int Floor { get; init; }

    /// <summary>Live, on a node that exists; oldest first.</summary>
    public ImmutableArray<Pod> Bound { get; init; } = [];

    /// <summary>In the order in which they are admitted.</summary>
    public ImmutableArray<Pod> Pending { get; init; } = [];

    /// <summary>Unbound, and made from a template that has changed since.</summary>
    public ImmutableArray<Pod> Obsolete { get; init; } = [];

    /// <summary>Terminating. Those that are bound still hold their room.</summary>
    public ImmutableArray<Pod> Leaving { get; init; } = [];

    /// <summary>Bound to a node that no longer exists, or terminating on one that is down. They must not tie a set to a dead zone.</summary>
    public ImmutableArray<Pod> Lost { get; init; } = [];

    public ImmutableArray<Pod> Finished { get; init; } = [];

    /// <summary>The second launchers of VMs that are migrating, bound or not.</summary>
    public ImmutableArray<Pod> MigrationTargets { get; init; } = [];

    /// <summary>The late pods that have no node yet, and that room is held for: pending ones, and placeholders for the rest.</summary>
    public ImmutableArray<Pod> Late { get; init; } = [];

    /// <summary>By the name of each Deployment whose ReplicaSets are known: the latest revision among its pods.</summary>
    public Labels LatestRevisions { get; init; } = Labels.None;

    /// <summary>How many pods of its new revision a rollout may have bound.</summary>
    public int MostSuccessors { get; init; } = int.MaxValue;

    public bool IsOwned => TemplateHash is not null;

    /// <summary>How many pods are bound or pending.</summary>
    public int Live => Bound.Length + Pending.Length;

    public IEnumerable<Pod> Pods =>
        Bound.Concat(Pending).Concat(Obsolete).Concat(Leaving).Concat(Lost).Concat(Finished).Concat(MigrationTargets);

    public IEnumerable<Pod> Outdated => Bound.Where(IsOutdated);

    public bool IsOutdated(Pod pod) => IsOwned && pod.Labels[Names.TemplateHashLabel] != TemplateHash;

    /// <summary>Whether a pending pod is a new revision of a bound one, and so part of a rollout and not of a scale-up.</summary>
    public bool IsNewRevision(Pod pod) => Bound.Any(bound => bound.Revision != pod.Revision && (IsOwned || IsLater(pod, bound)));

    /// <summary>The pending pods that a rollout may bind beyond the demand.</summary>
    public IEnumerable<Pod> Successors =>
        Pending is [var next, ..]
            ? Pending.TakeWhile(IsNewRevision).Take(MostSuccessors - Bound.Count(pod => pod.Revision == next.Revision))
            : [];

    /// <inheritdoc cref="PodSet.IsEquivalentTo"/>
    public bool IsEquivalentTo(Component other) =>
        (Name, TemplateHash, Demanded, Minimum, Floor) == (other.Name, other.TemplateHash, other.Demanded, other.Minimum, other.Floor)
        && MostSuccessors == other.MostSuccessors
        && LatestRevisions.Equals(other.LatestRevisions)
        && Bound.SequenceEqual(other.Bound, StandsAlike)
        && MigrationTargets.SequenceEqual(other.MigrationTargets, StandsAlike)
        && Pending.SequenceEqual(other.Pending, WaitsAlike)
        && Late.SequenceEqual(other.Late, WaitsAlike);

    /// <summary>
    /// Age is only the fallback, since an old ReplicaSet replaces its lost pods in mid-rollout too.
    /// Creation times have whole seconds. A tie counts as later, as a stalled rollout is worse than one pod too many.
    /// </summary>
    private bool IsLater(Pod pod, Pod bound) =>
        LatestRevisions[pod.WorkloadName] is { } latest && pod.WorkloadName == bound.WorkloadName
            ? pod.Revision == latest
            : bound.CreatedAt <= pod.CreatedAt;

    private static bool StandsAlike(Pod a, Pod b) => (a.Uid, a.NodeName, a.DoNotEvict) == (b.Uid, b.NodeName, b.DoNotEvict);

    /// <summary>The pending reason is our own output.</summary>
    private static bool WaitsAlike(Pod a, Pod b) => a.Equals(b with { Unscheduled = a.Unscheduled });
}
