using Espp.Placement.Api;
using Espp.Placement.Plans;
using Espp.Placement.Reporting;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Operator.Dashboard;

internal sealed record ErrorBudget(double LeftSeconds, double TotalSeconds, double Availability, double CreditOwed);

internal sealed record ServiceRow(
    string Set,
    string Namespace,
    string Name,
    int Class,
    ServicePhase Phase,
    int Bound,
    int Demanded,
    ErrorBudget? Budget,
    string? Message
);

/// <summary>The sets that most need a look: degraded, then waiting, then at risk, and within each the highest-priced class first.</summary>
internal sealed record ServiceTable(int Matched, IReadOnlyList<ServiceRow> Rows)
{
    private const int MostRows = 100;

    public static ServiceTable Of(
        SchedulingContext context,
        IReadOnlyDictionary<SetKey, Wait> waits,
        IReadOnlyDictionary<string, int> classIndexes,
        string search
    )
    {
        var matched = context
            .Cluster.Sets.Values.Where(set =>
                !set.IsForeign
                && (
                    search.Length == 0
                    || $"{set.Key.Object} {set.Class.Name} {set.Phase} {(set.Service is null ? set.Key.Kind : "")}".Contains(
                        search,
                        StringComparison.OrdinalIgnoreCase
                    )
                )
            )
            .ToList();
        var rows = matched
            .OrderBy(set => (set.MeetsDemand, set.IsEmpty, !set.IsSloAtRisk, classIndexes[set.Class.Name], set.Key))
            .Take(MostRows)
            .Select(set => new ServiceRow(
                set.Key.ToString(),
                set.Key.Object.Namespace,
                set.Key.Object.Name,
                classIndexes[set.Class.Name],
                set.Phase,
                set.BoundCount,
                set.Demanded,
                BudgetOf(set, context.Now),
                // Only the leader works out reasons. The others read what it wrote.
                waits.GetValueOrDefault(set.Key)?.Message
                    ?? set.Pending.FirstOrDefault()?.Unscheduled?.Message
            ));
        return new(matched.Count, [.. rows]);
    }

    private static ErrorBudget? BudgetOf(PodSet set, DateTimeOffset now) =>
        SlaLedger.UnderSlo(set, now) is { ErrorBudgetLeftSeconds: { } left } ledger
            ? new(left, left + ledger.DowntimeSeconds, ledger.Availability, ledger.CreditOwed)
            : null;
}
