using System.Diagnostics;
using System.Text;
using System.Text.Json.Nodes;
using Espp.Cli.Common;

namespace Espp.Cli.Tests.Support;

public sealed record CliResult(int ExitCode, string Output, string Error)
{
    public JsonNode Json => ExitCode == 0 ? JsonNode.Parse(Output)! : throw new InvalidOperationException(Error);
}

/// <summary>Runs the executable in a folder of its own, where no kubeconfig is found unless a test names one.</summary>
public abstract class CliTest : IDisposable
{
    private int files;

    protected string Folder { get; } = Directory.CreateTempSubdirectory("espp-cli-").FullName;

    public void Dispose()
    {
        Directory.Delete(Folder, recursive: true);
        GC.SuppressFinalize(this);
    }

    /// <returns>The name of a new file that holds these documents.</returns>
    protected string Save(params IEnumerable<string> documents) => SaveAs($"{++files}.yaml", string.Join("\n---\n", documents));

    protected string SaveAs(string name, string text, Encoding? encoding = null)
    {
        var path = Path.Combine(Folder, name);
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        File.WriteAllText(path, text, encoding ?? new UTF8Encoding());
        return name;
    }

    /// <param name="arguments">Split at spaces.</param>
    protected async Task<CliResult> Espp(string arguments, string input = "")
    {
        var start = new ProcessStartInfo(
            "dotnet",
            [Path.Combine(AppContext.BaseDirectory, "espp.dll"), .. arguments.Split(' ', StringSplitOptions.RemoveEmptyEntries)]
        )
        {
            WorkingDirectory = Folder,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            Environment = { ["KUBECONFIG"] = Path.Combine(Folder, "no-kubeconfig") },
        };
        var cancellation = TestContext.Current.CancellationToken;
        using var process = Process.Start(start)!;
        var (output, error) = (process.StandardOutput.ReadToEndAsync(cancellation), process.StandardError.ReadToEndAsync(cancellation));
        await process.StandardInput.WriteAsync(input);
        process.StandardInput.Close();
        await process.WaitForExitAsync(cancellation);
        return new(process.ExitCode, await output, await error);
    }

    protected async Task AssertRefused(string arguments, string message)
    {
        var result = await Espp(arguments);

        Assert.Contains(message, result.Error, StringComparison.Ordinal);
        Assert.Equal(ExitCode.BadInput, result.ExitCode);
    }
}
