using System.CommandLine;
using System.Text;
using System.Text.Json;
using Espp.Cli.Solve;

namespace Espp.Cli.Tests;

public sealed class SolveTests : IDisposable
{
    private const string Problem = """
        {"hosts": [{"name": "nœud", "capacity": {"cpu": 4}}],
         "services": [{"name": "web", "maxPerHost": 0, "items": [{"name": "pod", "size": {"cpu": 2}, "value": 3, "count": 2}]},
                      {"name": "batch", "items": [{"name": "pod", "size": {"cpu": 3}, "value": 1}]}]}
        """;

    private readonly string path = Path.GetTempFileName();
    private readonly StringWriter output = new();

    public void Dispose()
    {
        File.Delete(path);
        output.Dispose();
    }

    [Fact]
    public async Task The_table_shows_hosts_what_is_left_out_and_the_gap()
    {
        await SolveAsync(Encoding.UTF8.GetBytes(Problem));

        Assert.Matches(@"web +pod +nœud \(x2\)\nbatch +- +\(left out\)\n", output.ToString());
        Assert.Contains("Value   6\nBound   6\nGap     0%\n", output.ToString(), StringComparison.Ordinal);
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

        await SolveAsync([.. isMarked ? encoding.Preamble : [], .. encoding.GetBytes(Problem)], "--output", "json");

        using var solution = JsonDocument.Parse(output.ToString());
        Assert.Equal(
            ["nœud", "nœud"],
            solution
                .RootElement.GetProperty("placements")
                .GetProperty("web")
                .GetProperty("pod")
                .EnumerateArray()
                .Select(host => host.GetString())
        );
    }

    [Theory]
    [InlineData("\"count\"", "\"cuont\"", ExitCode.BadInput, "services[0].items[0].cuont: is not a known field")]
    [InlineData(Problem, " ", ExitCode.BadInput, "is empty")]
    [InlineData("\"maxPerHost\": 0", "\"required\": true", ExitCode.Failed, "infeasible")]
    public async Task A_failure_names_the_file_and_has_its_exit_code(string original, string changed, int exitCode, string message)
    {
        var error = await Assert.ThrowsAsync<CommandException>(() =>
            SolveAsync(Encoding.UTF8.GetBytes(Problem.Replace(original, changed, StringComparison.Ordinal)))
        );

        Assert.Equal(exitCode, error.ExitCode);
        Assert.StartsWith($"{path}: {message}", error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_legacy_code_page_is_refused_with_its_line()
    {
        var error = await Assert.ThrowsAsync<CommandException>(() =>
            SolveAsync(Encoding.Latin1.GetBytes("{\n\"hosts\": [{\"name\": \"café\"}]}"))
        );

        Assert.Contains("line 2 is not valid UTF-8", error.Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("--target-gap", "0,5")]
    [InlineData("--target-gap", "NaN")]
    [InlineData("--threads", "-1")]
    [InlineData("--work-limit", "1.5")]
    [InlineData("--method", "fastest")]
    public void A_bad_option_value_is_an_error_that_quotes_it(string option, string value) =>
        Assert.Contains(SolveCommand.Create().Parse([path, option, value]).Errors, error =>
            error.Message.Contains($"'{value}'", StringComparison.Ordinal)
        );

    private Task<int> SolveAsync(byte[] content, params string[] options)
    {
        File.WriteAllBytes(path, content);
        return SolveCommand
            .Create()
            .Parse([path, .. options])
            .InvokeAsync(
                new InvocationConfiguration { Output = output, EnableDefaultExceptionHandler = false },
                TestContext.Current.CancellationToken
            );
    }
}
