using Espp.Manifests;
using static System.Net.WebUtility;

namespace Espp.Simulator.Replay.Reports;

/// <summary>A comparison as one page, with no script and nothing to load.</summary>
internal static class HtmlReport
{
    public static string Render(Comparison comparison)
    {
        var outcomes = comparison.Outcomes;
        var baseline = outcomes[^1];
        string Chart(string title, Func<ReplayResult, int, double> value) =>
            LineChart.Render(
                title,
                [.. outcomes.Select(result => result.Samples.Select((sample, index) => (sample.Hour, value(result, index))).ToList())]
            );

        static double Net(ReplayResult result, int index) => result.Samples[index].Revenue - result.Samples[index].Credits;

        static double HourlyRevenue(ReplayResult result, int index) =>
            (result.Samples[index].Revenue - (index == 0 ? 0 : result.Samples[index - 1].Revenue)) / result.Samples[0].Hour;

        var byClass = outcomes
            .SelectMany(result =>
                result.Classes.Select(
                    (part, rank) =>
                        (
                            rank,
                            Row: new[]
                            {
                                $"{part.Class}: {result.Scheduler}",
                                $"{part.Services}",
                                $"{part.Revenue:#,0}",
                                $"{part.Credits:#,0}",
                                $"{part.Revenue - part.Credits:#,0}",
                                $"{part.Breaches}",
                            }
                        )
                )
            )
            .OrderByDescending(part => part.rank)
            .Select(part => part.Row);
        return $"""
            <!doctype html>
            <html lang="en">
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
            <title>espp simulate</title>
            <style>{EmbeddedFiles.Text(typeof(HtmlReport).Assembly, "report.css")}</style>
            <h1>{HtmlEncode(comparison.Verdict())}</h1>
            <p>Workload: {HtmlEncode(comparison.Workload)}.<br>{HtmlEncode(comparison.Setting)}.</p>
            {Table(Comparison.Columns, comparison.Rows())}
            <p>Net is revenue less SLA credits. A breach is a service that ended the period under its SLO. Evictions and moves count pods.</p>
            <ul class="legend">{string.Concat(
                outcomes.Select(
                    (result, index) =>
                        $"""<li><svg viewBox="0 0 32 8"><polyline class="s{index}" points="0,4 32,4"/></svg>{HtmlEncode(result.Scheduler)}</li>"""
                )
            )}</ul>
            <div class="plots">
            {Chart($"Net revenue so far, above that of {baseline.Scheduler}", (result, index) =>
                Net(result, index) - Net(baseline, index)
            )}
            {Chart("Revenue an hour", HourlyRevenue)}
            {Chart("Credits owed so far", (result, index) => result.Samples[index].Credits)}
            {Chart("Services with less than they demand", (result, index) => result.Samples[index].Waiting)}
            </div>
            <h2>By class</h2>
            {Table(["Class and scheduler", "Services", "Revenue", "Credits", "Net", "Breaches"], byClass)}
            </html>

            """;
    }

    private static string Table(string[] header, IEnumerable<string[]> rows)
    {
        static string Row(string tag, string[] cells) =>
            $"<tr>{string.Concat(cells.Select(cell => $"<{tag}>{HtmlEncode(cell)}</{tag}>"))}</tr>\n";

        return $"""<div class="table"><table>{Row("th", header)}{string.Concat(rows.Select(row => Row("td", row)))}</table></div>""";
    }
}
