using Espp.Operator.Tests.Backends;

namespace Espp.Operator.Tests.Harness;

/// <summary>An optional program, looked for in <c>KUBEBUILDER_ASSETS</c> and on the path.</summary>
internal sealed class Tool
{
    private Tool(string path) => Path = path;

    public string Path { get; }

    /// <summary>Skips the test where the program is absent.</summary>
    public static Tool Require(params string[] names)
    {
        var folders = (Environment.GetEnvironmentVariable("PATH") ?? "")
            .Split(System.IO.Path.PathSeparator)
            .Prepend(ControlPlane.Assets)
            .OfType<string>();
        var found = folders.SelectMany(folder => names.Select(name => System.IO.Path.Combine(folder, name))).FirstOrDefault(File.Exists);
        Assert.SkipWhen(found is null, $"{names[0]} is not installed.");
        return new(found);
    }

    public async Task<(int ExitCode, string Output)> TryAsync(IEnumerable<string> arguments, string? kubeconfig = null)
    {
        await using var process = new ChildProcess(Path, arguments, kubeconfig);
        return (await process.ExitCodeAsync(), process.Output);
    }

    public async Task<string> RunAsync(IEnumerable<string> arguments, string? kubeconfig = null)
    {
        var (exitCode, output) = await TryAsync(arguments, kubeconfig);
        Assert.True(exitCode == 0, output);
        return output;
    }
}
