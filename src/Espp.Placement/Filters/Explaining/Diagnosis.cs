using Espp.Placement.Devices;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Filters.Explaining;

/// <summary>Says why a set does not fit.</summary>
internal static class Diagnosis
{
    /// <summary>Whether the pods that take a set to this level fit beside its bound ones.</summary>
    public static bool Fits(Level level, ClusterState state) =>
        Explain(state, [.. level.Arrivals], level.Set.Rules, level.Set.BoundNodes) is null;

    /// <returns>Null if the set fits.</returns>
    public static FilterFailure? Explain(
        ClusterState state,
        IReadOnlyList<(Pod Pod, string Component)> members,
        SetRules rules,
        IReadOnlyList<string> fixedPodNodes
    )
    {
        foreach (var (pod, component) in members)
        {
            if (PodChecks.Unschedulable(pod, state.Snapshot) is { } failure)
            {
                return failure with { Why = failure.Why.Prefixed($"{PodGroupFit.Subject(component)} waits: ") };
            }
        }

        var areRelated = members.Any(member => member.Pod.Constraints.RelatesToPods);
        var groups = members
            .GroupBy(member => (member.Component, Shape: ShapeOf(state, member.Pod, areRelated)), member => member.Pod)
            .ToList();
        ValueList<object> question =
        [
            rules,
            new ValueList<string>([.. fixedPodNodes]),
            .. groups.Select(group => (object)(group.Key, group.Count())),
        ];
        return state.Remember(question, () =>
        {
            var set = new SetFilter(state.Nodes, rules, fixedPodNodes);
            var fits = groups.ConvertAll(group => new PodGroupFit(state, group.Key.Component, [.. group], rules, set));
            var interact =
                areRelated
                || members.Any(member => member.Pod.Constraints.UsesPortsOrVolumes || DeviceNeed.Of(member.Pod)?.Given.Count > 0);
            return fits.Select(group => group.Shortfall(areRelated)).FirstOrDefault(failure => failure is not null)
                ?? (fits.Count > 1 ? JointShortfall.Find(state, fits, rules, set) : null)
                ?? (
                    interact || (fits.Count > 1 && !JointShortfall.IsExact(rules))
                        ? TrialPlacement.Run(state, fits, rules, fixedPodNodes)
                        : null
                );
        });
    }

    /// <summary>What of a pod decides where it fits. Its labels mostly do not, and leaving them out lets many sets share an answer.</summary>
    private static (Resources, PodConstraints, string?, Labels?, NodeSet?, DeviceNeed?, Subgroup?) ShapeOf(
        ClusterState state,
        Pod pod,
        bool areRelated
    )
    {
        var labelsMatter = areRelated || !state.FilterFor(pod).Neighbours.IsIdle;
        return (
            pod.Requests,
            pod.Constraints,
            labelsMatter || pod.Constraints.Claims.Count > 0 ? pod.Namespace : null,
            labelsMatter ? pod.Labels : null,
            state.FilterFor(pod).Offered,
            state.FilterFor(pod).Devices?.Need,
            state.FilterFor(pod).Subgroup
        );
    }
}
