using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Sets;
using Espp.Solver;

namespace Espp.Placement.Plans;

/// <summary>Spells the parts of a plan.</summary>
internal static class Actions
{
    public static PlanAction Bind(PodSet set, Pod pod, string node) => On(ActionType.Bind, set, pod, node);

    public static PlanAction BindReplacement(PodSet set, Pod moved, string node) =>
        Bind(set, moved, node) with
        {
            Pod = null,
            Uid = null,
            Replaces = moved.Uid,
            Requests = moved.Requests,
            Level = Level.Current(set).Stamp(),
        };

    public static PlanAction Evict(PodSet set, Pod pod, string reason) =>
        On(ActionType.Evict, set, pod, pod.NodeName!) with
        {
            Reason = reason,
        };

    public static PlanAction Migrate(PodSet set, Pod pod, string node, string reason) =>
        On(ActionType.Migrate, set, pod, node) with
        {
            Reason = reason,
        };

    public static PlanSpec Plan(
        PlanPurpose purpose,
        string summary,
        IEnumerable<PlanAction> actions,
        Solution? solution = null,
        double gain = 0
    ) =>
        new()
        {
            Purpose = purpose,
            Summary = summary,
            Actions = [.. actions],
            Value = Math.Round(solution?.Value ?? 0, 6),
            Bound = Math.Round(solution?.Bound ?? 0, 6),
            Gap = solution?.Gap is { } gap && double.IsFinite(gap) ? Math.Round(gap, 3) : null,
            Gain = Math.Round(gain, 6),
        };

    /// <summary>By the UID of each pod that the plan moves: where its replacement is bound.</summary>
    public static Dictionary<string, string> Destinations(PlanSpec plan) =>
        plan.Actions.Where(action => action.Replaces is not null).ToDictionary(action => action.Replaces!, action => action.Node);

    private static PlanAction On(ActionType type, PodSet set, Pod pod, string node) =>
        new()
        {
            Type = type,
            Set = set.Key,
            Component = set.ComponentOf(pod).Name,
            Pod = pod.Name,
            Uid = pod.Uid,
            Node = node,
        };
}
