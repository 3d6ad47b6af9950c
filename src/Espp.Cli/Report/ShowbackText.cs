using System.Globalization;
using CsvHelper;
using Espp.Cli.Previews;
using Espp.Placement.Common;
using Espp.Placement.Reporting;
using static Espp.Cli.Common.TextTable;

namespace Espp.Cli.Report;

internal static class ShowbackText
{
    private const int SetsShown = 8;

    public static string Table(Showback report)
    {
        var byQueue = report.Namespaces.ToLookup(row => row.Queue);
        var rows = report.Queues.SelectMany(total =>
            byQueue[total.Queue].Count() > 1 ? byQueue[total.Queue].Append(total) : byQueue[total.Queue]
        );
        string[] header = ["QUEUE", "NAMESPACE", "SERVICES", "FEES", "CREDITS", "AVAILABILITY", "BORROWED HOURS"];
        var withoutLedger = report
            .Namespaces.Where(row => row.WithoutLedger.Count > 0)
            .Select(row => new[] { Words.Some([.. row.WithoutLedger.Select(set => set.Label())], SetsShown) })
            .ToList();
        return Sections(
            report.Namespaces.Count == 0 ? "" : Render([header, .. rows.Select(Cells)]),
            withoutLedger.Count == 0
                ? ""
                : $"These sets have no ledger for the period, so only their borrowing counts:\n{Render(withoutLedger, "  ")}",
            Render(
                [
                    ["Period", $"{report.PeriodStart:yyyy-MM}"],
                    ["Fees", Money(report.Queues.Sum(row => row.Fees))],
                    ["Credits", Money(report.Queues.Sum(row => row.Credits))],
                ]
            ),
            Notes(report.Notes)
        );
    }

    /// <summary>One row for each namespace of each queue, and no totals, so that a column can be summed.</summary>
    public static string Csv(Showback report)
    {
        var resources = report.Queues.SelectMany(row => row.BorrowedHours.Keys).Distinct().Order(StringComparer.Ordinal).ToList();
        string[] header = ["period", "queue", "namespace", "services", "fees", "credits", "availability", "without_ledger"];
        var rows = report.Namespaces.Select(IEnumerable<string> (row) =>
            [
                $"{report.PeriodStart:yyyy-MM}",
                AsText(row.Queue ?? ""),
                AsText(row.Namespace!),
                $"{row.Services}",
                $"{row.Fees:0.######}",
                $"{row.Credits:0.######}",
                $"{row.Availability:0.#####}",
                string.Join(' ', row.WithoutLedger.Select(set => $"{set.Kind}/{set.Object.Name}")),
                .. resources.Select(resource => $"{row.BorrowedHours.GetValueOrDefault(resource):0.###}"),
            ]
        );
        using var text = new StringWriter();
        using var csv = new CsvWriter(text, CultureInfo.InvariantCulture);
        foreach (var row in rows.Prepend([.. header, .. resources.Select(resource => $"borrowed_hours_{resource}")]))
        {
            row.ToList().ForEach(csv.WriteField);
            csv.NextRecord();
        }

        return text.ToString();
    }

    /// <summary>A spreadsheet would take "007" for a number, "mar-1" for a date, "true" for a truth value and "=x" for a formula.</summary>
    private static string AsText(string name)
    {
        var isReadAsValue =
            name.Length > 0
            && (
                !char.IsAsciiLetter(name[0])
                || bool.TryParse(name, out _)
                || (
                    name.Any(char.IsAsciiDigit)
                    && CultureInfo.InvariantCulture.DateTimeFormat.AbbreviatedMonthNames.Contains(
                        name[..Math.Min(3, name.Length)],
                        StringComparer.OrdinalIgnoreCase
                    )
                )
            );
        return isReadAsValue ? $"'{name}" : name;
    }

    private static string[] Cells(ShowbackRow row) =>
        [
            row.Queue ?? "-",
            row.Namespace ?? "(all)",
            $"{row.Services}",
            Money(row.Fees),
            Money(row.Credits),
            row.Availability is { } availability ? $"{availability:0.###}%" : "-",
            string.Join(',', row.BorrowedHours.Select(hours => $"{hours.Key}={hours.Value:0.###}").DefaultIfEmpty("-")),
        ];
}
