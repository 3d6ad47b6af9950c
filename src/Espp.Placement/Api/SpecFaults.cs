using System.Text.Json;
using Cronos;
using Espp.Placement.Common;
using Espp.Placement.Objects;

namespace Espp.Placement.Api;

/// <summary>What is wrong with a spec. The CRDs catch most of it, but not in a file, and not a bad cron line or time zone.</summary>
internal static class SpecFaults
{
    private const double HighestPrice = 1e9;

    public static IEnumerable<string> Of(ServiceClassSpec spec)
    {
        foreach (var (resource, _) in spec.HourlyPrice.Where(price => price.Value is not (>= 0 and <= HighestPrice)))
        {
            yield return $"spec.hourlyPrice.{resource}: must be from 0 to {HighestPrice:0}";
        }

        if (spec.Availability is not (null or (>= 0 and <= 100)))
        {
            yield return "spec.availability: must be a percentage from 0 to 100";
        }

        if (spec.MigrationCost is not (>= 0 and <= 1))
        {
            yield return "spec.migrationCost: must be from 0 to 1";
        }

        if (
            spec.BillingPeriod != ServiceClassSpec.Monthly
            && !(Durations.TryParse(spec.BillingPeriod, out var period) && period >= TimeSpan.FromMinutes(1))
        )
        {
            yield return "spec.billingPeriod: must be Monthly, or a duration of at least 1m";
        }

        foreach (
            var (index, _) in spec.Credits.Index().Where(credit => credit.Item is not { Below: >= 0 and <= 100, Percent: >= 0 and <= 100 })
        )
        {
            yield return $"spec.credits[{index}]: below and percent must be from 0 to 100";
        }
    }

    public static IEnumerable<string> Of(ElasticServiceSpec spec)
    {
        if (spec.Components.Count == 0 || spec.Components.Any(component => component is null))
        {
            yield return "spec.components: needs at least one component, and no empty entry";
            yield break;
        }

        if (spec.Components.CountBy(component => component.Name).FirstOrDefault(name => name.Value > 1).Key is { } repeated)
        {
            yield return $"spec.components: two are named {repeated}";
        }

        if (spec.Scale.Component is { } scaled && spec.Components.All(component => component.Name != scaled))
        {
            yield return $"spec.scale.component: no component is named {scaled}";
        }

        if (spec.Placement.AntiCollocation.MaxPerDomain < 0)
        {
            yield return "spec.placement.antiCollocation.maxPerDomain: must not be negative";
        }

        foreach (var (index, component) in spec.Components.Index())
        {
            foreach (var fault in Of(component).Concat(component.Elasticity is { } rules ? Of(rules, component) : []))
            {
                yield return $"spec.components[{index}].{fault}";
            }
        }
    }

    private static IEnumerable<string> Of(ComponentSpec component)
    {
        if (component.Name.Length == 0)
        {
            yield return "name: is required";
        }

        if (component.Replicas < (component.MinReplicas ?? 0) || component.Replicas > component.MaxReplicas || component.MinReplicas < 0)
        {
            yield return "replicas: must not be negative, and must lie from minReplicas to maxReplicas";
        }

        if (component.Template is null == component.Selector is null)
        {
            yield return "template: give either a template or a selector";
        }

        if (component.Selector is { IsEmpty: true })
        {
            yield return "selector: must not be empty";
        }

        if (component.Template is not { } template)
        {
            yield break;
        }

        if (
            template.ValueKind != JsonValueKind.Object
            || !template.TryGetProperty("spec", out var pod)
            || pod.ValueKind != JsonValueKind.Object
        )
        {
            yield return "template.spec: is required";
        }
        else if (pod.TryGetProperty("nodeName", out var node) && node.ToString().Length > 0)
        {
            yield return "template.spec.nodeName: bypasses scheduling; use a node selector";
        }
    }

    private static IEnumerable<string> Of(ElasticitySpec rules, ComponentSpec component)
    {
        if (component.Template is null)
        {
            yield return "elasticity: needs a template, since another controller owns a selector's pods";
        }

        if (
            rules.Utilization is { } rule
            && (rule.TargetPercent < 1 || rule.Resource is not (Resources.Cpu or Resources.Memory) || component.MaxReplicas is null)
        )
        {
            yield return "elasticity.utilization: needs resource cpu or memory, a positive targetPercent, and the component's maxReplicas";
        }

        foreach (var (index, schedule) in rules.Schedules.Index())
        {
            if (schedule is null || schedule.Cron.Length == 0 || !CronExpression.TryParse(schedule.Cron, out _))
            {
                yield return $"elasticity.schedules[{index}].cron: '{schedule?.Cron}' is not a five-field cron expression";
            }
            else if (!TimeZoneInfo.TryFindSystemTimeZoneById(schedule.TimeZone, out _))
            {
                yield return $"elasticity.schedules[{index}].timeZone: '{schedule.TimeZone}' is not an IANA time zone such as Europe/Berlin";
            }
            else if (schedule.Duration <= TimeSpan.Zero || schedule.Replicas < 0)
            {
                yield return $"elasticity.schedules[{index}]: needs a positive duration, and replicas of 0 or more";
            }
        }
    }
}
