using Espp.Placement.Api;

namespace Espp.Placement.Value;

/// <summary>The arithmetic of a queue's account: what each of its namespaces borrowed, month by month.</summary>
internal static class BorrowLedger
{
    private const int MonthsKept = 13;

    public static DateTimeOffset MonthOf(DateTimeOffset time) =>
        new(time.UtcDateTime.Year, time.UtcDateTime.Month, 1, 0, 0, 0, TimeSpan.Zero);

    /// <summary>The account at a later time, if its borrowing held until then.</summary>
    public static QueueLedger Advance(QueueLedger ledger, DateTimeOffset now)
    {
        var oldest = MonthOf(now).AddMonths(1 - MonthsKept);
        var months = ledger.Months.Where(month => month.Start >= oldest).ToList();
        for (
            var from = ledger.AsOf > oldest ? ledger.AsOf : oldest;
            from < now && ledger.Borrowing.Count > 0;
            from = MonthOf(from).AddMonths(1)
        )
        {
            var start = MonthOf(from);
            var hours = ((start.AddMonths(1) < now ? start.AddMonths(1) : now) - from).TotalHours;
            var earlier = months.Find(month => month.Start == start)?.Hours ?? [];
            months.RemoveAll(month => month.Start == start);
            months.Insert(0, new(start, Sum(earlier.Concat(ledger.Borrowing.Select(loan => loan with { Amount = loan.Amount * hours })))));
        }

        // A new leader's clock may be behind the last one's.
        return ledger with { AsOf = now > ledger.AsOf ? now : ledger.AsOf, Months = months };
    }

    private static List<Loan> Sum(IEnumerable<Loan> loans) =>
        [
            .. loans.GroupBy(
                loan => (loan.Namespace, loan.Resource),
                (_, alike) => alike.First() with { Amount = alike.Sum(loan => loan.Amount) }
            ),
        ];
}
