using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Objects;

namespace Espp.Placement.Sets;

/// <summary>Why a set is left exactly as it is: nothing of it is bound, moved or evicted.</summary>
internal sealed record Hold(string Reason, StatusMessage Why)
{
    public const string OtherScheduler = nameof(OtherScheduler);
}

/// <summary>Pods that run together or not at all: an ElasticService, a PodGroup, a workload or a lone pod.</summary>
internal sealed class PodSet
{
    public PodSet(
        SetKey key,
        ElasticService? service,
        ServiceClass serviceClass,
        ImmutableArray<Component> components,
        Hold? hold,
        Gang? gang = null
    )
    {
        Gang = gang;
        (Key, Service, Class, Components, Hold) = (key, service, serviceClass, components, hold);
        var declared = service?.Spec.Placement.Collocation?.ToCollocation() ?? gang?.Collocation ?? Collocation.None;
        (Collocation, Subgroups) = Collocations.Of(key, declared, components);
        Rules =
            service?.Spec.Placement.AntiCollocation is { } apart ? new(apart.TopologyKey, apart.MaxPerDomain, Collocation.RequiredKey)
            : Collocation.RequiredKey is { } required ? SetRules.None with { CollocateBy = required }
            : SetRules.None;
        IsEmpty = components.All(component => component.Bound.IsEmpty);
        IsWhole = components.All(component => component.Bound.Length >= component.Floor && !(IsEmpty && component.Demanded > 0));
        MeetsDemand = IsWhole && components.All(component => component.Bound.Length >= component.Minimum);
    }

    public SetKey Key { get; }

    public ElasticService? Service { get; }

    /// <summary>Present for a PodGroup or a workload.</summary>
    public Gang? Gang { get; }

    public ServiceClass Class { get; }

    /// <summary>That of its PodGroup, or else the highest among its pods.</summary>
    public int Priority { get; init; }

    /// <summary>The name of its ServiceQueue, if one selects its namespace.</summary>
    public string? Queue { get; init; }

    public ImmutableArray<Component> Components { get; }

    public Hold? Hold { get; }

    public SetRules Rules { get; }

    /// <summary>For the whole set. <see cref="Rules"/> has its required level.</summary>
    public Collocation Collocation { get; }

    public ValueList<Subgroup> Subgroups { get; }

    /// <summary>No pod is bound.</summary>
    public bool IsEmpty { get; }

    /// <summary>It runs at a size that it was admitted at, which may be under today's demand.</summary>
    public bool IsWhole { get; }

    /// <summary>What the SLO asks for.</summary>
    public bool MeetsDemand { get; }

    public bool IsPartial => !IsEmpty && !IsWhole;

    public ServicePhase Phase =>
        MeetsDemand ? ServicePhase.Placed
        : IsEmpty ? ServicePhase.Pending
        : ServicePhase.Degraded;

    /// <summary>Its pods belong to a scheduler that we do not steer.</summary>
    public bool IsForeign => Hold?.Reason == Hold.OtherScheduler;

    /// <summary>Some of its pods belong to a scheduler that we do not steer, as while a Deployment rolls over to us.</summary>
    public bool HasForeignPods { get; init; }

    public bool MayMove => Service?.Spec.Placement.Migration != MigrationPolicy.Never;

    public int Demanded => Components.Sum(component => component.Demanded);

    public int BoundCount => Components.Sum(component => component.Bound.Length);

    /// <summary>As its status was last written.</summary>
    public bool IsSloAtRisk =>
        Service?.Status?.Conditions.Any(condition => condition is { Type: Condition.SloAtRisk, Status: "True" }) == true;

    public IEnumerable<Pod> Bound => Components.SelectMany(component => component.Bound);

    public IReadOnlyList<string> BoundNodes => [.. Bound.Select(pod => pod.NodeName!)];

    public IEnumerable<Pod> Pending => Components.SelectMany(component => component.Pending);

    public IEnumerable<Pod> Late => Components.SelectMany(component => component.Late);

    /// <summary>The pod of a set that is only that pod, while it waits.</summary>
    public Pod? LonePendingPod => Key.Kind == SetKind.Pod ? Pending.FirstOrDefault() : null;

    /// <summary>The target launcher of a live migration that has no node yet.</summary>
    public Pod? WaitingMigration =>
        Components.SelectMany(component => component.MigrationTargets).FirstOrDefault(pod => pod.NodeName is null);

    /// <summary>A new revision of a running member waits: the set's own controller is replacing its pods.</summary>
    public bool IsRollingOut => Components.Any(component => component.Pending.Any(component.IsNewRevision));

    public bool IsSettled =>
        Hold is null
        && MeetsDemand
        && Components.All(component =>
            component
                is { Pending.IsEmpty: true, Obsolete.IsEmpty: true, Lost.IsEmpty: true, MigrationTargets.IsEmpty: true, Late.IsEmpty: true }
            && !(
                component.IsOwned
                && (component.Bound.Length != component.Demanded || !component.Finished.IsEmpty || component.Outdated.Any())
            )
        );

    private Dictionary<ObjectKey, Subgroup> SubgroupsByPod =>
        field ??= Subgroups
            .SelectMany(
                subgroup => Component(subgroup.Component)!.Pods.Concat(Component(subgroup.Component)!.Late),
                (subgroup, pod) => (pod.Key, subgroup)
            )
            .DistinctBy(entry => entry.Key)
            .ToDictionary();

    /// <summary>
    /// The rules for some arriving pods, and the nodes of the members that count under them. A successor may share a domain
    /// with the members that it is there to replace, or a rollout would need a spare domain.
    /// </summary>
    /// <param name="members">Null is the bound pods.</param>
    public (SetRules Rules, IReadOnlyList<string> PeerNodes) RulesFor(IEnumerable<Pod> arriving, IEnumerable<PodPlacement>? members = null)
    {
        var pods = arriving.ToList();
        var isReplaced = (members ?? Bound.Select(PodPlacement.Current)).ToLookup(
            member => pods.TrueForAll(pod => pod.Succeeds(member.Pod)),
            member => member.Node
        );
        var anchor = pods.Exists(pod => pod.MigrationUid is not null) ? null : isReplaced[true].FirstOrDefault();
        return (Rules with { Anchor = anchor }, [.. isReplaced[false]]);
    }

    public Component? Component(string name) => Components.FirstOrDefault(component => component.Name == name);

    public Subgroup? SubgroupOf(Pod pod) => Subgroups.Count == 0 ? null : SubgroupsByPod.GetValueOrDefault(pod.Key);

    public Component ComponentOf(Pod pod) =>
        Components.Length == 1 ? Components[0] : Components.First(component => component.Pods.Any(member => member.Key == pod.Key));

    /// <summary>Whether every decision about the other holds for this one. Statuses and the pods' readiness play no part.</summary>
    public bool IsEquivalentTo(PodSet? other) =>
        ReferenceEquals(this, other)
        || (
            other is not null
            && (Class, Hold, Rules, MayMove, Priority, Queue)
                == (other.Class, other.Hold, other.Rules, other.MayMove, other.Priority, other.Queue)
            && Collocation == other.Collocation
            && Subgroups.Equals(other.Subgroups)
            && Components.Length == other.Components.Length
            && Components.Zip(other.Components).All(pair => pair.First.IsEquivalentTo(pair.Second))
        );
}
