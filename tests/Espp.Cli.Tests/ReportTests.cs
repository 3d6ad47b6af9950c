using Espp.Cli.Tests.Support;
using Espp.Manifests;
using static Espp.Cli.Tests.Support.Yaml;

namespace Espp.Cli.Tests;

public sealed class ReportTests : CliTest
{
    private const string Queue = $$$"""
        {{{Ours}}}
        kind: ServiceQueue
        metadata: {name: team, uid: team}
        spec: {namespaceSelector: {}}
        status:
          ledger:
            asOf: '2026-05-01T00:00:00Z'
            months: [{start: '2026-04-01T00:00:00Z', hours: [{namespace: '007', resource: cpu, amount: 12.5}]}]
        """;

    [Fact]
    public async Task A_closed_month_is_summed_by_queue_and_namespace()
    {
        var report = (await Espp($"report --period 2026-04 -o json -f {Cluster()}")).Json;

        Assert.Equal(["007", "default", "mar-1"], report.Items("namespaces").Select(row => row.Text("namespace")));
        Assert.Equal(
            ("30", "3", "99"),
            (report.Text("queues.0.fees"), report.Text("queues.0.credits"), report.Text("queues.0.availability"))
        );
        Assert.Equal("Pod/default/lone-a", report.Text("queues.0.withoutLedger.0"));
    }

    [Fact]
    public async Task Names_that_a_spreadsheet_would_convert_stay_text()
    {
        var csv = await Espp($"report --period 2026-04 -o csv -f {Cluster()}");

        Assert.Equal(
            [
                "period,queue,namespace,services,fees,credits,availability,without_ledger,borrowed_hours_cpu",
                "2026-04,team,'007,1,10,1,99,,12.5",
                "2026-04,team,default,0,0,0,,Pod/lone-a,0",
                "2026-04,team,'mar-1,1,20,2,99,,0",
            ],
            csv.Output.Split("\r\n", StringSplitOptions.RemoveEmptyEntries)
        );
    }

    [Fact]
    public async Task The_table_can_be_kept_to_one_namespace()
    {
        var table = await Espp($"report --period 2026-04 -n 007 -f {Cluster()}");

        Assert.Matches(@"team +007 +1 +10.00 +1.00 +99% +cpu=12.5\n\nPeriod +2026-04\nFees +10.00", table.Output);
    }

    [Theory]
    [InlineData("april", "--period: 'april' is not a month")]
    [InlineData("2999-01", "--period: 2999-01 has not begun")]
    public Task A_bad_period_is_refused(string period, string message) =>
        AssertRefused($"report --period {period} -f {Cluster()}", message);

    // It was down for 1% of April.
    private static string Billed(string ns, int fees) =>
        $$$"""
            {{{Ours}}}
            kind: ElasticService
            metadata: {name: shop, namespace: '{{{ns}}}', uid: '{{{ns}}}'}
            spec: {components: [{name: main, replicas: 0, selector: {matchLabels: {app: shop} } }]}
            status:
              ledger:
                periodStart: '2026-05-01T00:00:00Z'
                periodEnd: '2999-01-01T00:00:00Z'
                asOf: '2026-05-01T00:00:00Z'
                closedPeriods:
                - {periodStart: '2026-04-01T00:00:00Z', periodEnd: '2026-05-01T00:00:00Z', fees: {{{fees}}}, creditOwed: {{{fees
                / 10}}}, downtimeSeconds: 25920}
            """;

    private string Cluster() => Save(Classes, Node("a", 4), Queue, Billed("007", 10), Billed("mar-1", 20), Pod("lone", 1, "a"));
}
