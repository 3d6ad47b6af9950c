using System.Text;
using Espp.Cli.Common;
using Espp.Cli.Tests.Support;
using Espp.Manifests;

namespace Espp.Cli.Tests;

public class SolveTests : CliTest
{
    private const string Problem = """
        {"hosts": [{"name": "nœud", "capacity": {"cpu": 4}}],
         "services": [{"name": "web", "maxPerHost": 0, "items": [{"name": "pod", "size": {"cpu": 2}, "value": 3, "count": 2}]},
                      {"name": "batch", "items": [{"name": "pod", "size": {"cpu": 3}, "value": 1}]}]}
        """;

    [Fact]
    public async Task The_table_shows_hosts_what_is_left_out_and_the_gap()
    {
        var table = (await Espp($"solve {SaveAs("p.json", Problem)}")).Output;

        Assert.Matches(@"web +pod +nœud \(x2\)\nbatch +- +\(left out\)\n", table);
        Assert.Contains("Value   6\nBound   6\nGap     0%\n", table, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("utf-8", true)]
    [InlineData("utf-16", true)]
    [InlineData("utf-16", false)]
    [InlineData("utf-16BE", true)]
    [InlineData("utf-32", true)]
    public async Task Every_Unicode_encoding_gives_the_same_solution(string name, bool isMarked)
    {
        var encoding = Encoding.GetEncoding(name);
        File.WriteAllBytes(Path.Combine(Folder, "p.json"), [.. isMarked ? encoding.Preamble : [], .. encoding.GetBytes(Problem)]);

        Assert.Equal(["nœud", "nœud"], (await Espp("solve p.json -o json")).Json.Texts("placements.web.pod"));
    }

    [Theory]
    [InlineData("\"count\"", "\"cuont\"", ExitCode.BadInput, "services[0].items[0].cuont: is not a known field")]
    [InlineData(Problem, " ", ExitCode.BadInput, "is empty")]
    [InlineData("\"maxPerHost\": 0", "\"required\": true", ExitCode.Failed, "infeasible")]
    public async Task A_failure_names_the_file_and_has_its_exit_code(string original, string changed, int exitCode, string message)
    {
        var result = await Espp($"solve {SaveAs("p.json", Problem.Replace(original, changed, StringComparison.Ordinal))}");

        Assert.Equal(exitCode, result.ExitCode);
        Assert.StartsWith($"espp: p.json: {message}", result.Error, StringComparison.Ordinal);
    }

    [Fact]
    public Task A_legacy_code_page_is_refused_with_its_line() =>
        AssertRefused($"solve {SaveAs("p.json", "{\n\"hosts\": [{\"name\": \"café\"}]}", Encoding.Latin1)}", "line 2 is not valid UTF-8");

    [Theory]
    [InlineData("--target-gap", "0,5")]
    [InlineData("--target-gap", "NaN")]
    [InlineData("--threads", "-1")]
    [InlineData("--work-limit", "1.5")]
    [InlineData("--method", "fastest")]
    public Task A_bad_option_value_is_an_error_that_quotes_it(string option, string value) =>
        AssertRefused($"solve p.json {option} {value}", $"'{value}'");
}
