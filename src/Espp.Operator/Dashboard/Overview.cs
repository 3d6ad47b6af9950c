using Espp.Operator.Configuration;
using Espp.Operator.Runtime;
using Espp.Operator.Telemetry;
using Espp.Placement.Api;
using Espp.Placement.Reporting;

namespace Espp.Operator.Dashboard;

internal sealed record Totals(double HourlyRevenue, int Placed, int Pending, int Degraded, int BoundPods, int AtRisk, double CreditOwed);

/// <summary>All that the page shows. Elsewhere in it, a class is an index into <paramref name="Classes"/>.</summary>
internal sealed record Overview(
    DateTimeOffset At,
    OperatorMode Mode,
    OperatorRole Kind,
    Totals Totals,
    IReadOnlyList<string> Classes,
    PackingMap Map,
    ServiceTable Services,
    IReadOnlyList<ValuePoint> History,
    IReadOnlyList<PlanRow> Plans,
    IReadOnlyList<QueueRow> Queues
)
{
    public static Overview Of(CycleView view, IReadOnlyDictionary<SetKey, Wait> waits, IReadOnlyList<ValuePoint> history, Filters filters)
    {
        var context = view.Context;
        var classes = ClassTotals.Of(context.Cluster);
        var classIndexes = classes.Index().ToDictionary(totals => totals.Item.Class.Name, totals => totals.Index);
        int Sets(ServicePhase phase) => classes.Sum(totals => totals.Sets(phase));

        return new(
            view.Role.Now,
            view.Role.Options.Mode,
            view.Role.Kind,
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
            PackingMap.Of(context.Cluster, classIndexes, filters),
            ServiceTable.Of(context, waits, classIndexes, filters.Service ?? ""),
            history,
            PlanRow.Latest(context),
            QueueRow.AllIn(context.Cluster)
        );
    }
}
