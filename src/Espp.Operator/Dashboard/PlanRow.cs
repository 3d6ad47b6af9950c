using Espp.Placement.Api;
using Espp.Placement.Plans;

namespace Espp.Operator.Dashboard;

/// <param name="Actions">The first few, in words.</param>
internal sealed record PlanRow(
    string Name,
    DateTimeOffset CreatedAt,
    PlanPurpose Purpose,
    PlanPhase Phase,
    string Summary,
    string? Message,
    string Progress,
    IReadOnlyList<string> Actions
)
{
    private const int MostPlans = 8;
    private const int MostActions = 20;

    /// <summary>Those that are still open, then the newest.</summary>
    public static IReadOnlyList<PlanRow> Latest(SchedulingContext context)
    {
        var running = context.Plans.ToDictionary(plan => plan.Name);
        return
        [
            .. context
                .Cluster.All<PlacementPlan>()
                .OrderByDescending(plan => (running.ContainsKey(plan.Name), plan.CreatedAt, plan.Key))
                .Take(MostPlans)
                .Select(plan => Of(plan, running.GetValueOrDefault(plan.Name)?.Status(context.Now) ?? plan.Status)),
        ];
    }

    private static PlanRow Of(PlacementPlan plan, PlanStatus? status) =>
        new(
            plan.Name,
            plan.CreatedAt,
            plan.Spec.Purpose,
            status?.Phase ?? (plan.Spec.DryRun ? PlanPhase.DryRun : PlanPhase.Executing),
            plan.Spec.Summary,
            status?.Message,
            status?.Progress ?? $"0/{plan.Spec.Actions.Count + plan.Spec.OmittedActions}",
            [
                .. plan
                    .Spec.Actions.Take(MostActions)
                    .Select(action =>
                        $"{action.Type} {action.Pod ?? $"a new pod of {action.Set.Object.Name}"} {(action.Type == ActionType.Evict ? "from" : "to")} {action.Node}"
                    ),
            ]
        );
}
