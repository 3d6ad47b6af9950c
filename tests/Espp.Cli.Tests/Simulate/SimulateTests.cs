using Espp.Cli.Tests.Support;
using Espp.Manifests;

namespace Espp.Cli.Tests.Simulate;

public class SimulateTests : CliTest
{
    private const string Small = "simulate --services 20 --step 12h";

    [Fact]
    public async Task A_seed_gives_the_same_result_and_we_net_the_most()
    {
        var result = await Espp($"{Small} -o json");
        var net = result.Json.Items("outcomes").ToDictionary(outcome => outcome.Text("scheduler")!, outcome => (double)outcome["net"]!);

        Assert.Equal(result, await Espp($"{Small} -o json"));
        Assert.True(net["espp"] > net["priority-greedy"] && net["espp"] > net["first-come"], result.Output);
        Assert.Contains("] 100%", result.Error, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_trace_is_replayed_at_our_own_prices_into_a_report_that_loads_nothing()
    {
        SaveAs("trace/disaggregated_DLRM_trace.csv", TraceReaderTests.Sample);
        var classes = Save(Yaml.Class("<b>", 1).Replace("<b>", "'<b>'", StringComparison.Ordinal));

        var result = await Espp($"simulate --trace trace --classes {classes} --period 48h --step 1h --report r.html");
        var html = await File.ReadAllTextAsync(Path.Combine(Folder, "r.html"), TestContext.Current.CancellationToken);

        // 8 cores for 48 hours, and 64 for 24.
        Assert.Matches(@"espp +1,920 +0 +1,920 +0 +0 +0", result.Output);
        Assert.Contains("alibaba/clusterdata", html, StringComparison.Ordinal);
        Assert.Equal(4, html.Split("<figure>").Length - 1);
        Assert.DoesNotMatch(@"<script|<b>|src=|href=|url\(|NaN|∞", html);
    }

    [Theory]
    [InlineData("--load 0", "--load: '0' is not a number from 0.1 to 10")]
    [InlineData("--step 0s", "--step is too short")]
    [InlineData("--period 5m", "--period must be 1h or more")]
    [InlineData("--trace .", "disaggregated_DLRM_trace.csv: no such file")]
    [InlineData("--report nowhere/r.html", "give a file name")]
    public Task A_wrong_flag_is_bad_input(string flags, string message) => AssertRefused($"simulate {flags}", message);
}
