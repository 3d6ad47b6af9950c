using System.Collections.Concurrent;
using System.Diagnostics;
using System.Globalization;

namespace Espp.Operator.Tests.Harness;

/// <summary>A program that runs until it is disposed, which kills it.</summary>
internal sealed class ChildProcess : IAsyncDisposable
{
    private readonly ConcurrentQueue<string?> lines = new();
    private readonly Process process;

    public ChildProcess(
        string program,
        IEnumerable<string> arguments,
        string? kubeconfig = null,
        params (string Name, string Value)[] environment
    )
    {
        process = new()
        {
            StartInfo = new(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true },
        };

        // Never inherited, so that no test can reach its developer's cluster.
        process.StartInfo.Environment["KUBECONFIG"] = kubeconfig ?? "/dev/null";
        Array.ForEach(environment, variable => process.StartInfo.Environment[variable.Name] = variable.Value);
        process.OutputDataReceived += (_, line) => lines.Enqueue(line.Data);
        process.ErrorDataReceived += (_, line) => lines.Enqueue(line.Data);
        process.Start();
        process.BeginOutputReadLine();
        process.BeginErrorReadLine();
    }

    /// <summary>Standard output and standard error so far.</summary>
    public string Output => string.Join('\n', lines);

    public static ChildProcess Espp(IEnumerable<string> arguments, string kubeconfig, params (string Name, string Value)[] environment) =>
        new("dotnet", [Path.Combine(AppContext.BaseDirectory, "espp.dll"), .. arguments], kubeconfig, environment);

    public async Task<int> ExitCodeAsync()
    {
        await process.WaitForExitAsync();
        return process.ExitCode;
    }

    /// <summary>Sends SIGTERM, as a kubelet does, and returns the exit code.</summary>
    public async Task<int> TerminateAsync()
    {
        using var kill = Process.Start("sh", ["-c", string.Create(CultureInfo.InvariantCulture, $"kill -TERM {process.Id}")]);
        return await ExitCodeAsync();
    }

    /// <summary>Sends SIGKILL.</summary>
    public async Task KillAsync()
    {
        process.Kill();
        await process.WaitForExitAsync();
    }

    public async ValueTask DisposeAsync()
    {
        await KillAsync();
        process.Dispose();
    }
}
