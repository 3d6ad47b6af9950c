using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Common;
using Espp.Placement.Value;

namespace Espp.Placement.Reporting;

/// <summary>What one namespace, or all, had from one queue in a month.</summary>
/// <param name="Queue">Absent for namespaces that have none.</param>
/// <param name="Namespace">Absent in a queue's total.</param>
/// <param name="Services">Those that have a ledger for the month.</param>
/// <param name="Availability">In percent, over those services' billing periods together.</param>
/// <param name="BorrowedHours">By resource, in hours of a core, GiB or device.</param>
internal sealed record ShowbackRow(
    string? Queue,
    string? Namespace,
    int Services,
    double Fees,
    double Credits,
    double? Availability,
    IReadOnlyDictionary<string, double> BorrowedHours,
    IReadOnlyList<SetKey> WithoutLedger
);

/// <summary>The ledgers' figures for one calendar month. A billing period counts in the month in which it began.</summary>
/// <param name="Queues">Each queue's total over its own namespaces, so that nothing is counted twice.</param>
internal sealed record Showback(
    DateTimeOffset PeriodStart,
    DateTimeOffset PeriodEnd,
    IReadOnlyList<ShowbackRow> Namespaces,
    IReadOnlyList<ShowbackRow> Queues,
    IReadOnlyList<string> Notes
)
{
    /// <param name="onlyNamespace">Null is all.</param>
    public static Showback Of(ClusterSnapshot cluster, DateTimeOffset month, DateTimeOffset now, string? onlyNamespace)
    {
        var entries = SetEntries(cluster, month, now)
            .Concat(LoanEntries(cluster, month, now))
            .Where(entry => (onlyNamespace ?? entry.Namespace) == entry.Namespace)
            .OrderBy(entry => entry.Queue, StringComparer.Ordinal)
            .ThenBy(entry => entry.Namespace, StringComparer.Ordinal)
            .ToList();
        var cutShort = entries.Where(entry => entry.IsCutShort).Select(entry => entry.Set!.Value.Object.ToString()).ToList();
        return new(
            month,
            month.AddMonths(1),
            [.. entries.GroupBy(entry => (entry.Queue, entry.Namespace), (key, alike) => RowOf(key.Queue, key.Namespace, [.. alike]))],
            [.. entries.GroupBy(entry => entry.Queue, (queue, alike) => RowOf(queue, null, [.. alike]))],
            cutShort.Count == 0 ? [] : [$"These ledgers no longer hold the month's first billing periods: {Words.Some(cutShort, 8)}."]
        );
    }

    private static IEnumerable<Entry> SetEntries(ClusterSnapshot cluster, DateTimeOffset month, DateTimeOffset now) =>
        from set in cluster.Sets.Values
        where !set.IsForeign && !(set.Service?.CreatedAt >= month.AddMonths(1))
        orderby set.Key
        let periods = set.Service?.Status?.Ledger is { } ledger ? SlaLedger.Periods(ledger, set.Class.Spec, now) : []
        let inMonth = periods.Where(period => BorrowLedger.MonthOf(period.PeriodStart) == month).ToList()
        select new Entry(set.Queue, set.Key.Object.Namespace)
        {
            Set = set.Key,
            Periods = inMonth,
            IsCutShort = inMonth.Count > 0 && periods.Count > SlaLedger.ClosedPeriodsKept && periods[^1].PeriodStart > month,
        };

    private static IEnumerable<Entry> LoanEntries(ClusterSnapshot cluster, DateTimeOffset month, DateTimeOffset now) =>
        from queue in cluster.All<ServiceQueue>()
        from borrowed in BorrowLedger.Advance(queue.Status?.Ledger ?? new(), now).Months
        where borrowed.Start == month
        from loan in borrowed.Hours
        select new Entry(queue.Name, loan.Namespace) { Loan = loan };

    private static ShowbackRow RowOf(string? queue, string? ns, List<Entry> entries)
    {
        var periods = entries.SelectMany(entry => entry.Periods).ToList();
        var seconds = periods.Sum(period => (period.PeriodEnd - period.PeriodStart).TotalSeconds);
        var loans = entries.Select(entry => entry.Loan).OfType<Loan>().OrderBy(loan => loan.Resource, StringComparer.Ordinal);
        return new(
            queue,
            ns,
            entries.Count(entry => entry.Periods.Count > 0),
            Math.Round(periods.Sum(period => period.Fees), 6),
            Math.Round(periods.Sum(period => period.CreditOwed), 6),
            seconds > 0 ? Math.Round(100 * (1 - (periods.Sum(period => period.DowntimeSeconds) / seconds)), 5) : null,
            loans.GroupBy(loan => loan.Resource).ToDictionary(alike => alike.Key, alike => Math.Round(alike.Sum(loan => loan.Amount), 3)),
            [.. entries.Where(entry => entry.Periods.Count == 0).Select(entry => entry.Set).OfType<SetKey>()]
        );
    }

    /// <summary>A set with its billing periods, or a loan.</summary>
    private sealed record Entry(string? Queue, string Namespace)
    {
        public SetKey? Set { get; init; }

        public List<ClosedPeriod> Periods { get; init; } = [];

        public bool IsCutShort { get; init; }

        public Loan? Loan { get; init; }
    }
}
