using Espp.Operator.Cycles;
using Espp.Operator.Telemetry;
using Espp.Placement.Api;
using Espp.Placement.Reporting;

namespace Espp.Operator.Dashboard;

internal sealed record Totals(double HourlyRevenue, int Placed, int Pending, int Degraded, int BoundPods, int AtRisk, double CreditOwed);

/// <summary>All that the page shows. Elsewhere in it, a class is an index into <paramref name="Classes"/>.</summary>
internal sealed record Overview(
    DateTimeOffset At,
    OperatorMode Mode,
    Role Role,
    Totals Totals,
    IReadOnlyList<string> Classes,
    PackingMap Map,
    ServiceTable Services,
    IReadOnlyList<ValuePoint> History,
    IReadOnlyList<PlanRow> Plans
)
{
    public static Overview Of(CycleView view, IReadOnlyDictionary<SetKey, Wait> waits, IReadOnlyList<ValuePoint> history, Filters filters)
    {
        var situation = view.Situation;
        var classes = ClassTotals.Of(situation.Cluster);
        var classIndexes = classes.Index().ToDictionary(totals => totals.Item.Class.Name, totals => totals.Index);
        int Sets(ServicePhase phase) => classes.Sum(totals => totals.Sets(phase));

        return new(
            view.Term.Now,
            view.Term.Options.Mode,
            view.Term.Role,
            new(
                classes.Sum(totals => totals.HourlyRevenue),
                Sets(ServicePhase.Placed),
                Sets(ServicePhase.Pending),
                Sets(ServicePhase.Degraded),
                classes.Sum(totals => totals.BoundPods),
                classes.Sum(totals => totals.AtRisk),
                classes.Sum(totals => totals.CreditOwed)
            ),
            [.. classes.Select(totals => totals.Class.Name)],
            PackingMap.Of(situation.Cluster, classIndexes, filters),
            ServiceTable.Of(situation, waits, classIndexes, filters.Service ?? ""),
            history,
            PlanRow.Latest(situation)
        );
    }
}
