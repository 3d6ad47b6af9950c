using Espp.Placement.Bidding;
using Espp.Placement.Fit.Explaining;
using Espp.Placement.Objects;

namespace Espp.Placement.Fit;

/// <summary>Says why a set does not fit. The text before the first ';' is the meaning, and holds nothing that an unrelated node changes.</summary>
internal static class Diagnosis
{
    /// <returns>Null if the set fits.</returns>
    public static Refusal? Explain(
        Layout layout,
        IReadOnlyList<(Pod Pod, string Component)> members,
        SetRules rules,
        IReadOnlyList<string> settled
    )
    {
        foreach (var (pod, component) in members)
        {
            if (PodChecks.Unschedulable(pod, layout.Snapshot) is { } refusal)
            {
                return refusal with { Message = $"{Demand.Subject(component)} waits: {refusal.Message}" };
            }
        }

        var areRelated = members.Any(member => member.Pod.Constraints.RelatesToPods);
        var groups = members
            .GroupBy(member => (member.Component, Shape: ShapeOf(layout, member.Pod, areRelated)), member => member.Pod)
            .ToList();
        ValueList<object> question =
        [
            rules,
            new ValueList<string>([.. settled]),
            .. groups.Select(group => (object)(group.Key, group.Count())),
        ];
        return layout.Remember(question, () =>
        {
            var set = new SetFilter(layout.Nodes, rules, settled);
            var demands = groups.ConvertAll(group => new Demand(layout, group.Key.Component, [.. group], rules, set));
            var interact = areRelated || members.Any(member => member.Pod.Constraints.UsesPortsOrVolumes);
            return demands.Select(demand => demand.Shortfall(areRelated)).FirstOrDefault(refusal => refusal is not null)
                ?? (demands.Count > 1 ? JointShortfall.Find(layout, demands, rules, set) : null)
                ?? (
                    interact || (demands.Count > 1 && !JointShortfall.IsExact(rules))
                        ? TrialPlacement.Run(layout, demands, rules, settled)
                        : null
                );
        });
    }

    /// <summary>What of a pod decides where it fits. Its labels mostly do not, and leaving them out lets many sets share an answer.</summary>
    private static (Resources, PodConstraints, string?, Labels?, NodeSet?) ShapeOf(Layout layout, Pod pod, bool areRelated)
    {
        var labelsMatter = areRelated || !layout.Probe(pod).Neighbours.IsIdle;
        return (
            pod.Requests,
            pod.Constraints,
            labelsMatter || pod.Constraints.Claims.Count > 0 ? pod.Namespace : null,
            labelsMatter ? pod.Labels : null,
            layout.Probe(pod).Offered
        );
    }
}
