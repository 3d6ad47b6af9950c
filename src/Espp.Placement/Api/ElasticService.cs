using System.Text.Json;
using Espp.Placement.Objects;

namespace Espp.Placement.Api;

internal sealed record ElasticService : ClusterObject
{
    public string ResourceVersion { get; init; } = "";

    public long Generation { get; init; }

    public DateTimeOffset CreatedAt { get; init; }

    public bool IsDeleting { get; init; }

    /// <summary>From the label espp.dev/queue.</summary>
    public string? QueueName { get; init; }

    public ElasticServiceSpec Spec { get; init; } = new();

    public ElasticServiceStatus? Status { get; init; }

    /// <summary>What is wrong with the spec, naming the field.</summary>
    public string? Fault { get; init; }

    public bool Selects(Pod pod) =>
        pod.Namespace == Namespace && Spec.Components.Any(component => component.Selector?.Matches(pod.Labels) == true);
}

internal sealed record ElasticServiceSpec
{
    public string? ServiceClassName { get; init; }

    public IReadOnlyList<ComponentSpec> Components { get; init; } = [];

    public PlacementSpec Placement { get; init; } = new();

    public ScaleSpec Scale { get; init; } = new();
}

/// <summary>Has a template or a selector, never both.</summary>
internal sealed record ComponentSpec
{
    public string Name { get; init; } = "";

    public int Replicas { get; init; } = 1;

    public int? MinReplicas { get; init; }

    public int? MaxReplicas { get; init; }

    public JsonElement? Template { get; init; }

    public LabelSelector? Selector { get; init; }

    public CollocationSpec? Collocation { get; init; }

    /// <summary>Needs a template. A utilization rule needs <see cref="MaxReplicas"/> too.</summary>
    public ElasticitySpec? Elasticity { get; init; }
}

internal sealed record ElasticitySpec
{
    public IReadOnlyList<ScheduleRule> Schedules { get; init; } = [];

    public UtilizationRule? Utilization { get; init; }

    public TimeSpan ScaleUpCooldown { get; init; } = TimeSpan.FromMinutes(1);

    public TimeSpan ScaleDownCooldown { get; init; } = TimeSpan.FromMinutes(5);
}

/// <summary>A window that opens each time <see cref="Cron"/> fires, and demands <see cref="Replicas"/> for <see cref="Duration"/>.</summary>
internal sealed record ScheduleRule
{
    public string Cron { get; init; } = "";

    public string TimeZone { get; init; } = "UTC";

    public TimeSpan Duration { get; init; }

    public int Replicas { get; init; }
}

internal sealed record UtilizationRule
{
    /// <summary>cpu or memory.</summary>
    public string Resource { get; init; } = Resources.Cpu;

    /// <summary>Of the pods' requests.</summary>
    public int TargetPercent { get; init; }
}

internal enum MigrationPolicy
{
    Allowed,
    Never,
}

internal sealed record PlacementSpec
{
    public AntiCollocationSpec AntiCollocation { get; init; } = new();

    public CollocationSpec? Collocation { get; init; }

    public MigrationPolicy Migration { get; init; }

    /// <summary>Accept any size from each component's minReplicas up to its demand.</summary>
    public bool PartialLevels { get; init; }
}

internal sealed record AntiCollocationSpec
{
    public string TopologyKey { get; init; } = Node.HostnameLabel;

    /// <summary>0 turns anti-collocation off.</summary>
    public int MaxPerDomain { get; init; } = 1;
}

internal sealed record CollocationSpec(string? TopologyKey = null)
{
    public IReadOnlyList<string>? PreferredKeys { get; init; }

    public Collocation ToCollocation() => new(TopologyKey, [.. PreferredKeys ?? []]);
}

/// <summary>
/// The target of the scale subresource. The schema must default <see cref="Replicas"/>, and cannot know the component's count,
/// so the operator copies that count here. Whichever of the two was changed last holds.
/// </summary>
internal sealed record ScaleSpec
{
    /// <summary>Absent is the first component.</summary>
    public string? Component { get; init; }

    /// <summary>The default, 0, means nothing until <see cref="CopiedFrom"/> is set.</summary>
    public int Replicas { get; init; }

    /// <summary>
    /// Written by the operator: the component and the count that it copied, as in "web=3". While elasticity
    /// demands another count, the one that it started from and the one that it shows here follow, as in "web=3,3,6".
    /// </summary>
    public string? CopiedFrom { get; init; }
}
