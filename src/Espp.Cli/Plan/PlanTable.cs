using Espp.Cli.Common;
using Espp.Cli.Previews;
using Espp.Placement.Common;
using Espp.Placement.Reporting;
using static Espp.Cli.Common.TextTable;

namespace Espp.Cli.Plan;

/// <summary>The changes, then who waits, then the totals, where a long table leaves them in view.</summary>
internal static class PlanTable
{
    private const int RowsShown = 40;
    private const int NodesShown = 5;

    /// <param name="wide">A row for every pod, and none left off.</param>
    public static string Render(PlanReport report, bool wide)
    {
        string Table(string[] header, List<string[]> rows) =>
            rows.Count == 0
                ? ""
                : TextTable.Render([header, .. wide ? rows : rows.Take(RowsShown)])
                    + (!wide && rows.Count > RowsShown ? $"and {rows.Count - RowsShown} more: -o wide shows all\n" : "");

        return Sections(
            wide
                ? Table(["ACTION", "SET", "CLASS", "POD", "FROM", "TO", "WHY"], [.. report.Changes.Select(PodRow)])
                : Table(
                    ["ACTION", "SET", "CLASS", "PODS", "NODES", "WHY"],
                    [.. report.Changes.GroupBy(change => (change.Action, change.Set)).OrderBy(changes => changes.Key.Action).Select(SetRow)]
                ),
            Table(
                ["WAITING", "CLASS", "PODS", "REASON", "MESSAGE"],
                [
                    .. report.Waiting.Select(set =>
                        new[] { set.Set.Label(), set.Class, $"{set.Bound}/{set.Demanded}", set.Reason, set.Message }
                    ),
                ]
            ),
            Table(["QUEUE", "USED", "GUARANTEE", "LIMIT", "BORROWED", "WAITING", "PROBLEM"], [.. (report.Queues ?? []).Select(QueueCells)]),
            TextTable.Render(Totals(report)),
            Notes(report.Notes)
        );
    }

    private static string[] QueueCells(QueueRow queue)
    {
        var (used, guarantee, limit, borrowed) = queue.Summary();
        return [queue.Name, used ?? "-", guarantee ?? "-", limit ?? "-", borrowed ?? "-", $"{queue.WaitingSets}", queue.Problem ?? ""];
    }

    private static string[] PodRow(PodChange change) =>
        [Verb(change.Action), change.Set.Label(), change.Class, change.Pod, change.From ?? "-", change.To ?? "-", Why(change)];

    private static string[] SetRow(IEnumerable<PodChange> changes)
    {
        var first = changes.First();
        var nodes = changes
            .Select(change => change.Action == ChangeType.Move ? $"{change.From} -> {change.To}" : change.To ?? change.From!)
            .Distinct()
            .Order(StringComparer.Ordinal);
        return
        [
            Verb(first.Action),
            first.Set.Label(),
            first.Class,
            $"{changes.Count()}",
            Words.Some([.. nodes], NodesShown),
            Why(first),
        ];
    }

    /// <summary>A bind's reason is about its node, and is left to <c>espp explain</c>.</summary>
    private static string Why(PodChange change) => change.Action == ChangeType.Bind ? "" : change.Reason ?? "";

    private static string Verb(ChangeType action) => action.ToString().ToLowerInvariant();

    private static IEnumerable<string[]> Totals(PlanReport report)
    {
        static string Signed(double amount) => $"{(amount < 0 ? "" : "+")}{Money(amount)}";

        var counts = report
            .Changes.CountBy(change => change.Action)
            .OrderByDescending(count => count.Key)
            .Select(count => $"{Verb(count.Key)} {Words.Count(count.Value, "pod")}");
        yield return
        [
            "Cluster",
            $"{Words.Count(report.Nodes, "node")}, {Words.Count(report.Sets, "set")}, {report.Waiting.Count} left waiting",
        ];
        yield return ["Plan", string.Join(", ", counts.DefaultIfEmpty("nothing to do"))];
        yield return ["Value now", $"{Money(report.ValueNow)} an hour"];
        yield return ["Value after", $"{Money(report.ValueAfter)} an hour ({Signed(report.ValueAfter - report.ValueNow)})"];
        if (report.ValueWithoutWhatIf is { } without)
        {
            yield return ["What-if", $"{Signed(report.ValueAfter - without)} an hour, against {Money(without)} with the nodes as they are"];
        }

        yield return
        [
            "Proven gap",
            report.Headroom == 0
                ? "0%: no further change pays for itself"
                : $"{(report.Gap is { } gap ? $"{gap:0.###}%: " : "")}further changes could add at most {Money(report.Headroom)} an hour",
        ];
    }
}
