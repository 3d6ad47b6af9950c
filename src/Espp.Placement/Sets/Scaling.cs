using Cronos;
using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Objects;

namespace Espp.Placement.Sets;

/// <summary>A component's demand, and when elasticity last changed it.</summary>
internal sealed record ScaleDecision(int Replicas, DateTimeOffset? LastScaleTime);

/// <summary>How many pods a component demands: by its spec, the scale subresource and its elasticity rules.</summary>
internal static class Scaling
{
    // As in the HorizontalPodAutoscaler: utilisation this near the target changes nothing.
    private const double Tolerance = 0.1;

    public static ComponentSpec? ScaledComponent(ElasticService service) =>
        service.Spec.Components.FirstOrDefault(component => (service.Spec.Scale.Component ?? component.Name) == component.Name);

    /// <summary>The demand in force. What elasticity decided is read from the status, so that it and its cooldown survive a restart.</summary>
    public static int Demanded(ElasticService service, ComponentSpec component, DateTimeOffset now) =>
        Clamp(
            component,
            component.Elasticity is null
                ? Declared(service, component)
                : StatusOf(service, component)?.Demanded ?? Scheduled(component, now) ?? Declared(service, component)
        );

    /// <summary>The next demand of each of a service's components, by name.</summary>
    public static Dictionary<string, ScaleDecision> Decide(PodSet set, IReadOnlyDictionary<ObjectKey, Resources> usage, DateTimeOffset now)
    {
        var decisions = new Dictionary<string, ScaleDecision>();
        foreach (var component in set.Components.Where(component => component.Spec is not null))
        {
            var replicas = Next(set.Service!, component, usage, now);
            var changedAt = replicas == component.Demanded ? StatusOf(set.Service!, component.Spec!)?.LastScaleTime : now.InWholeSeconds();
            decisions[component.Name] = new(replicas, changedAt);
        }

        return decisions;
    }

    /// <summary>The demand after the elasticity rules have looked at the clock and at the pods' usage.</summary>
    /// <param name="usage">By pod; empty where there are no metrics.</param>
    public static int Next(ElasticService service, Component component, IReadOnlyDictionary<ObjectKey, Resources> usage, DateTimeOffset now)
    {
        if (component.Spec is not { Elasticity: { } rules } spec || service.Fault is not null)
        {
            return component.Demanded;
        }

        var scheduled = Scheduled(spec, now);
        var wanted = Clamp(
            spec,
            rules.Utilization is { } rule
                ? Math.Max(
                    scheduled ?? 0,
                    ByUtilization(rule, component, usage) ?? (component.Demanded == 0 ? Declared(service, spec) : component.Demanded)
                )
                : scheduled ?? Declared(service, spec)
        );
        var cooldown = wanted > component.Demanded ? rules.ScaleUpCooldown : rules.ScaleDownCooldown;
        var specWasEdited = service.Status?.ObservedGeneration != service.Generation && rules.Utilization is null;
        return !specWasEdited && now < StatusOf(service, spec)?.LastScaleTime + cooldown ? component.Demanded : wanted;
    }

    /// <summary>
    /// What spec.scale must be set to, so that the scale subresource shows the component's demand; null if it does already.
    /// Kubernetes works out disruption budgets from that count.
    /// </summary>
    public static ScaleSpec? CopyForScale(ElasticService service)
    {
        var scale = service.Spec.Scale;
        if (service.Fault is not null || ScaledComponent(service) is not { } component)
        {
            return null;
        }

        var isInUse = component.Template is not null || scale.Component is not null || scale.Replicas > 0;
        var awaitsElasticity = component.Elasticity is not null && service.Status?.ObservedGeneration != service.Generation;
        if (!isInUse || (awaitsElasticity && scale.CopiedFrom is not null))
        {
            return null;
        }

        var declared = Declared(service, component);
        var shown = component.Elasticity is null ? declared : StatusOf(service, component)?.Demanded ?? declared;
        var copy = scale with
        {
            Replicas = shown,
            CopiedFrom = shown == declared ? Source(component) : $"{Source(component)},{declared},{shown}",
        };
        return copy == scale ? null : copy;
    }

    /// <summary>A selector component with a range follows its owners, unless the scale subresource was aimed at it.</summary>
    public static bool FollowsOwners(ElasticService service, ComponentSpec component) =>
        component.Selector is not null
        && (component.MinReplicas ?? component.MaxReplicas) is not null
        && service.Spec.Scale.Component != component.Name;

    private static int Declared(ElasticService service, ComponentSpec component)
    {
        var scale = service.Spec.Scale;
        return scale.CopiedFrom?.Split(',') switch
        {
            _ when !ReferenceEquals(component, ScaledComponent(service)) => component.Replicas,
            null => scale.Replicas > 0 ? scale.Replicas : component.Replicas,
            [var source, ..] when source != Source(component) => component.Replicas,

            // The count there is our own copy of an elastic demand, and nobody's request.
            [_, var declared, var shown] when shown == $"{scale.Replicas}" && int.TryParse(declared, out var count) => count,
            _ => scale.Replicas,
        };
    }

    private static string Source(ComponentSpec component) => $"{component.Name}={component.Replicas}";

    public static int Clamp(ComponentSpec component, int count) =>
        Math.Clamp(count, component.MinReplicas ?? 0, component.MaxReplicas ?? int.MaxValue);

    public static ComponentStatus? StatusOf(ElasticService service, ComponentSpec component) =>
        service.Status?.Components.FirstOrDefault(status => status.Name == component.Name);

    private static int? Scheduled(ComponentSpec component, DateTimeOffset now) =>
        component
            .Elasticity!.Schedules.Where(rule =>
                CronExpression.Parse(rule.Cron).GetNextOccurrence(now - rule.Duration, TimeZoneInfo.FindSystemTimeZoneById(rule.TimeZone))
                <= now
            )
            .Max(rule => (int?)rule.Replicas);

    private static int? ByUtilization(UtilizationRule rule, Component component, IReadOnlyDictionary<ObjectKey, Resources> usage)
    {
        var measured = component.Bound.Where(pod => pod.Ready && usage.ContainsKey(pod.Key)).ToList();
        double requested = measured.Sum(pod => pod.Requests[rule.Resource]);
        if (requested == 0)
        {
            return null;
        }

        var pressure = measured.Sum(pod => usage[pod.Key][rule.Resource]) / requested / (rule.TargetPercent / 100.0);
        var needed = (int)Math.Clamp(Math.Ceiling((measured.Count * pressure) - 1e-9), 1, int.MaxValue);
        var isSteady = Math.Abs(pressure - 1) <= Tolerance;

        // A pod without metrics may be busy, so it forbids a scale-down.
        return measured.Count < component.Bound.Length ? Math.Max(component.Demanded, isSteady ? 0 : needed)
            : isSteady ? measured.Count
            : needed;
    }
}
