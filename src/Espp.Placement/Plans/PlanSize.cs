using Espp.Placement.Api;

namespace Espp.Placement.Plans;

/// <summary>Keeps plans well within the API server's object size limit of about 1.5 MB.</summary>
internal static class PlanSize
{
    // Small parts also let the first binds start while the later parts are still being written.
    private const int PartBytes = 128 * 1024;
    private const int MostBytes = 768 * 1024;
    private const int FieldNameBytes = 130;

    /// <summary>Splits a plan that only binds, between sets. The steps of any other plan depend on each other.</summary>
    public static IReadOnlyList<PlanSpec> Split(PlanSpec plan)
    {
        if (plan.Purpose != PlanPurpose.Place)
        {
            return [plan];
        }

        List<List<PlanAction>> parts =
        [
            [],
        ];
        var bytes = 0;
        foreach (var set in plan.Actions.GroupBy(action => action.Set))
        {
            if (bytes > 0 && bytes + set.Sum(Bytes) > PartBytes)
            {
                parts.Add([]);
                bytes = 0;
            }

            parts[^1].AddRange(set);
            bytes += set.Sum(Bytes);
        }

        return parts.Count == 1
            ? [plan]
            :
            [
                .. parts.Select(
                    (part, index) => plan with { Actions = part, Summary = $"{plan.Summary}, part {index + 1} of {parts.Count}" }
                ),
            ];
    }

    /// <summary>The plan as it is stored: one that cannot be split loses the actions that do not fit.</summary>
    public static PlanSpec Stored(PlanSpec plan)
    {
        var bytes = 0;
        foreach (var (index, action) in plan.Actions.Index())
        {
            bytes += Bytes(action);
            if (bytes > MostBytes)
            {
                return plan with { Actions = [.. plan.Actions.Take(index)], OmittedActions = plan.Actions.Count - index };
            }
        }

        return plan;
    }

    private static int Bytes(PlanAction action) =>
        FieldNameBytes
        + action.Set.Object.Namespace.Length
        + action.Set.Object.Name.Length
        + action.Component.Length
        + action.Node.Length
        + new[] { action.Pod, action.Uid, action.Replaces, action.Level, action.Reason }.Sum(text => text?.Length ?? 0)
        + (action.Requests?.Keys.Sum(name => name.Length + 24) ?? 0);
}
