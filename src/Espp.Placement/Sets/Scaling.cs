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

    /// <summary>What spec.scale must be set to, so that the scale subresource shows the component's count; null if it does already.</summary>
    public static ScaleSpec? CopyForScale(ElasticService service) =>
        service.Fault is null
        && ScaledComponent(service) is { } component
        && (component.Template is not null || service.Spec.Scale.Component is not null || service.Spec.Scale.Replicas > 0)
        && service.Spec.Scale.CopiedFrom != Source(component)
            ? service.Spec.Scale with
            {
                Replicas = Declared(service, component),
                CopiedFrom = Source(component),
            }
            : null;

    private static int Declared(ElasticService service, ComponentSpec component)
    {
        var scale = service.Spec.Scale;
        var isScaled =
            ReferenceEquals(component, ScaledComponent(service))
            && (scale.CopiedFrom is null ? scale.Replicas > 0 : scale.CopiedFrom == Source(component));
        return isScaled ? scale.Replicas : component.Replicas;
    }

    private static string Source(ComponentSpec component) => $"{component.Name}={component.Replicas}";

    private static int Clamp(ComponentSpec component, int count) =>
        Math.Clamp(count, component.MinReplicas ?? 0, component.MaxReplicas ?? int.MaxValue);

    private static ComponentStatus? StatusOf(ElasticService service, ComponentSpec component) =>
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
